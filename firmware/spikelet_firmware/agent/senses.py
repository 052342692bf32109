"""Tile coding: an observation excites one tile in each of several offset tilings.

A number is cut into `bins * tilings` levels. Each tiling joins `tilings` neighbouring levels into
one tile, and starts at a level of its own, so that close readings share most of their tiles.
"""

from math import sqrt

from spikelet_shared.errors import SpikeletError

from .notes import FIRST_RANGE, RANGE_NOTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .notes import Notes

HUGE = 1e15  # from here on, a reading or a reward is taken for not a number
WILD = 10  # widths beyond its range, from which a reading is not believed
STRETCH = 0.02  # of its width, that one reading can add to a range that is being found
KEPT = 1e-6  # of a range's width; a smaller change is only the rounding of its notes
LOOSE = 100  # times the warm-up's width, from which limits say nothing about a number
MOST_KNOWN = 512  # observations whose tiles are kept, so that a small agent looks them all up
UNREAD = -1
LISTS = (list, tuple)


class Sense:
    """One observation. `parts[level]` is what that level adds to the tile of each tiling."""

    def __init__(self, keys: "dict[str, Any]", place: int, stride: int, tilings: int) -> None:
        self.name = keys["name"]
        self.tiles = keys["cells"]  # in one tiling
        self._stride = stride
        # Odd multiples set the tilings off in another direction than the diagonal.
        self._offsets = [tiling * (2 * place + 1) % tilings for tiling in range(tilings)]
        self.parts = {}  # type: dict[int, list[int]]
        self.levels = self.tiles  # type: int

    def level(self, reading: "Any") -> int:
        raise NotImplementedError

    def part(self, level: int) -> "list[int]":
        tilings = len(self._offsets)
        return [(level + o) // tilings % self.tiles * self._stride for o in self._offsets]


class Category(Sense):
    def __init__(self, keys: "dict[str, Any]", place: int, stride: int, tilings: int) -> None:
        Sense.__init__(self, keys, place, stride, tilings)
        self._names = keys.get("names") or []  # type: list[str]

    def level(self, reading: "Any") -> int:
        if isinstance(reading, str):
            if reading not in self._names:
                known = ", ".join(self._names) or "0 to {}".format(self.tiles - 1)
                message = 'the observation "{}" has no category "{}"; it has {}'
                raise SpikeletError(message.format(self.name, reading, known))
            return self._names.index(reading)
        return int(reading) if 0 <= reading < self.tiles and not reading % 1 else UNREAD

    def part(self, level: int) -> "list[int]":
        return [level * self._stride] * len(self._offsets)


class Angle(Sense):
    def __init__(self, keys: "dict[str, Any]", place: int, stride: int, tilings: int) -> None:
        Sense.__init__(self, keys, place, stride, tilings)
        self._turn, self.levels = keys["turn"], self.tiles * tilings

    def level(self, reading: "Any") -> int:
        if not -HUGE < reading < HUGE:
            return UNREAD
        return int(reading / self._turn % 1 * self.levels) % self.levels


class Number(Sense):
    def __init__(self, keys: "dict[str, Any]", place: int, stride: int, tilings: int) -> None:
        Sense.__init__(self, keys, place, stride, tilings)
        self.levels = (self.tiles - 1) * tilings
        self._span(*keys.get("range", (0, 0)))

    def _span(self, low: float, high: float) -> None:
        self._low, self._high = low, high
        self._gain = self.levels / (high - low) if high > low else 0.0

    def level(self, reading: "Any") -> int:
        place = (reading - self._low) * self._gain
        if 0 <= place < self.levels:
            return int(place)
        if not -WILD * self.levels <= place <= (WILD + 1) * self.levels:
            return UNREAD
        return 0 if place < 0 else self.levels - 1


class Found(Number):
    """A number whose range is found out: first from a warm-up, and then by stretching.

    If its limits are far wider than the warm-up, it is cut by its signed square root. A speed or an
    error then keeps fine tiles near 0, however far an early blunder took it.
    """

    def __init__(self, keys: "dict[str, Any]", place: int, stride: int, tilings: int) -> None:
        Number.__init__(self, keys, place, stride, tilings)
        self._least, self._most = keys.get("within", (-HUGE, HUGE))
        self.learning = self.stretching = False

    def recall(self, notes: "Notes", first: int) -> None:
        self._notes, self._first = notes, first
        low, high, lowest, highest = self._ends = [notes.read(first + i) for i in range(4)]
        self._rooted = 0 < LOOSE * (highest - lowest) < self._most - self._least
        self._span(self._warp(low), self._warp(high))

    def warm_up(self, reading: "Any", first: bool) -> None:
        """The range starts from the second lowest and second highest reading, in case of a blip."""
        low, high, lowest, highest = (HUGE, -HUGE, HUGE, -HUGE) if first else self._ends
        if self._least <= reading <= self._most:
            lowest, low = sorted([lowest, low, reading])[:2]
            high, highest = sorted([high, highest, reading])[1:]
        for i, end in enumerate((low, high, lowest, highest)):
            self._notes.write(self._first + i, end)
        self.recall(self._notes, self._first)

    def level(self, reading: "Any") -> int:
        x = reading
        if self._rooted:  # as `_warp`, without the call
            x = -sqrt(-x) if x < 0 else sqrt(x)
        place = (x - self._low) * self._gain
        if 0 < place < self.levels:
            return int(place)
        if not -HUGE < reading < HUGE:
            return UNREAD
        level = Number.level(self, x)
        if self.learning and (level != UNREAD or self.stretching):
            self._stretch(min(max(reading, self._least), self._most))
        return level

    def _stretch(self, reading: float) -> None:
        low, high = self._ends[:2]
        step = STRETCH * (self._high - self._low)
        if step <= 0:  # it has never varied
            low, high = (reading, reading) if step else (min(low, reading), max(high, reading))
        elif reading < low:
            low = max(self._unwarp(self._low - step), self._least)
        elif reading > high:
            high = min(self._unwarp(self._high + step), self._most)
        if abs(low - self._ends[0]) + abs(high - self._ends[1]) > KEPT * (high - low):
            self._notes.write(self._first, low)
            self._notes.write(self._first + 1, high)
            self.recall(self._notes, self._first)

    def _warp(self, x: float) -> float:
        return (-sqrt(-x) if x < 0 else sqrt(x)) if self._rooted else x

    def _unwarp(self, x: float) -> float:
        return x * abs(x) if self._rooted else x


KINDS = {"category": Category, "angle": Angle, "number": Number, "found": Found}


class Senses:
    def __init__(self, observations: "list[dict[str, Any]]", tilings: int) -> None:
        self._all = []  # type: list[Sense]
        stride = 1
        for place, keys in enumerate(observations):
            self._all.append(KINDS[keys["kind"]](keys, place, stride, tilings))
            stride *= keys["cells"]
        self._count = len(self._all)
        self._levels = [sense.levels // 2 for sense in self._all]  # the last that could be read
        self._known = {}  # type: dict[int, list[int]]  # tiles, by all the levels as one number
        self._firsts = [tiling * stride for tiling in range(tilings)]
        self.found = [sense for sense in self._all if isinstance(sense, Found)]
        self.sure = True  # whether all of the last observation could be read

    def recall(self, notes: "Notes") -> None:
        for i, sense in enumerate(self.found):
            sense.recall(notes, FIRST_RANGE + i * RANGE_NOTES)

    def warm_up(self, observation: "Any", first: bool) -> None:
        readings = self._listed(observation)
        for i, sense in enumerate(self._all):
            if isinstance(sense, Found):
                try:
                    sense.warm_up(readings[i], first)
                except TypeError:
                    sense.warm_up(2 * HUGE, first)

    def tiles(self, observation: "Any") -> "list[int]":
        """A reading that cannot be believed counts as the last one that could."""
        if not isinstance(observation, LISTS) or len(observation) != self._count:
            observation = self._listed(observation)
        levels, key, sure, i = self._levels, 0, True, 0
        for sense in self._all:
            try:
                level = sense.level(observation[i])
            except (TypeError, OverflowError):
                level = self._no_number(sense, observation[i])
            if level < 0:
                sure = False
            else:
                levels[i] = level
            key = key * sense.levels + levels[i]
            i += 1  # noqa: SIM113 (enumerate costs MicroPython a search, and a tuple each time)
        if sure is not self.sure:
            self.sure = sure
        return self._known[key] if key in self._known else self._work_out(key)

    def _work_out(self, key: int) -> "list[int]":
        parts, levels = [self._firsts], self._levels
        for i, sense in enumerate(self._all):
            if levels[i] not in sense.parts:
                sense.parts[levels[i]] = sense.part(levels[i])
            parts.append(sense.parts[levels[i]])
        tiles = list(map(sum, zip(*parts)))  # type: list[int]
        if len(self._known) < MOST_KNOWN:
            self._known[key] = tiles
        return tiles

    def _no_number(self, sense: Sense, reading: "Any") -> int:
        if reading is None or isinstance(reading, int):
            return UNREAD
        message = 'the observation "{}" must be a number, not {!r}'
        raise SpikeletError(message.format(sense.name, reading))

    def _listed(self, observation: "Any") -> "list[Any]":
        names = [sense.name for sense in self._all]
        if hasattr(observation, "tolist"):
            observation = observation.tolist()
        if isinstance(observation, dict):
            if sorted(observation) == sorted(names):
                return [observation[name] for name in names]
        else:
            listed = list(observation) if isinstance(observation, LISTS) else [observation]
            if len(listed) == len(names):
                return listed
        message = "the agent observes {}, so it cannot take {!r}"
        raise SpikeletError(message.format(", ".join(names), observation))
