"""Lays out the learner for an agent's plan, which is its spec's keys with every default filled in.

The compiler does this. A robot needs it only for a table from before there was a learner.
"""

from array import array
from math import frexp, ldexp, sqrt

from spikelet_shared import prng
from spikelet_shared.learning import (
    ANGLE,
    CATEGORY,
    FULL,
    RANGED,
    SENSE,
    TALLY,
    UNRANGED,
    Learner,
    record,
)

from . import ACTIONS, PACE, VALUE, WHIMS
from .earlier import earlier_size, exponent_for, to_fixed
from .tiles import CATEGORY_BITS, TILE_BITS, WILD_WIDTHS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from spikelet_shared.table import Table

# A tiling's axes stand so far apart in the pool. No distance occurs twice, so no two tilings have
# more than one axis in common.
SPACING = (0, 1, 4, 10, 12, 17)
REMEMBERING = 0.58  # the share of tilings that may use the short memory,
RECALLED = 0.4  # and the share of their terms that do
FURTHER_TERM = 0.84  # the chance of an axis's second term, and then of its third
NARROWEST, WIDEST = 0.4, 2.1  # tiles, in deviations, on a lone axis with one term
WIDENING = (1, 1.52, 1.93)  # for so many terms
USUAL_BINS = 4  # across four deviations, which those widths come to
MOST_WEIGHTS, MEMORY_BYTES = 1 << 19, 1 << 20  # by default
SHORT_WORK = 8  # action neurons, beyond which fewer steps are replayed by default


def defaults(senses: "list[dict[str, Any]]", width: int) -> "dict[str, Any]":
    """For these observations and so many action neurons. A single category is learned as a plain
    table, in which nothing is shared between states, and so needs a calmer rate."""
    usual = {"horizon": 100}  # type: dict[str, Any]
    usual["memory"] = min(16384, MEMORY_BYTES // (4 * len(senses) + 24))
    usual["replay"] = 16 if width <= SHORT_WORK else 9
    if is_table(senses):
        return dict(usual, rate=0.3, trace=1.5, tilings=1, cells=_power(senses[0]["cells"] + 1))
    return dict(
        usual,
        rate=0.9,
        trace=7,
        tilings=128,
        cells=min(32768, _power(MOST_WEIGHTS // width + 1) // 2),
    )


def is_table(senses: "list[dict[str, Any]]") -> bool:
    return len(senses) == 1 and senses[0]["kind"] == "category"


def _power(least: int) -> int:
    return 1 << frexp(max(least, 2) - 1)[1]


def complete(plan: "dict[str, Any]") -> "dict[str, Any]":
    """With a default for each key that it lacks, and cells enough for its earlier weights."""
    whole = defaults(plan["observations"], sum(map(len, levels_of(plan))))
    whole.update(plan)
    if "cells" not in plan:
        whole["cells"] = max(whole["cells"], _power(earlier_size(plan)[0]))
    return whole


def levels_of(plan: "dict[str, Any]") -> "list[list[Any]]":
    return [motor["levels"] for motor in plan["motors"]] if "motors" in plan else [plan["actions"]]


def design(plan: "dict[str, Any]", table: "Table") -> Learner:
    learner, names = Learner(), [population.name for population in table.populations]
    learner.value, learner.whims = names.index(VALUE), names.index(WHIMS)
    learner.pace, learner.actions = names.index(PACE), names.index(ACTIONS)
    learner.whim_input = int(table.populations[learner.whims].current_scale)
    learner.value_bits = frexp(0.6 * table.populations[learner.value].current_scale)[1] - 1
    learner.cells, learner.memory, learner.replay = plan["cells"], plan["memory"], plan["replay"]
    learner.graded = int("motors" in plan)
    learner.firsts, learner.places = array("i", [0]), array("i")
    for levels in levels_of(plan):
        values = levels if learner.graded else range(len(levels))
        for value in values:
            learner.places.append(round(512 * (value - values[0]) / (values[-1] - values[0])) - 256)
        learner.firsts.append(len(learner.places))
    _set_rates(learner, plan)
    learner.tally, learner.senses = record(TALLY), array("i")
    for keys in plan["observations"]:
        learner.senses.extend(_sense(keys))
    _Tilings(learner, plan, table.seed).lay_out()
    return learner


def _set_rates(learner: Learner, plan: "dict[str, Any]") -> None:
    """How long it warms up, explores and holds an action all go by the horizon."""
    learner.horizon = horizon = int(plan["horizon"] + 0.5)
    learner.warm_up = min(50 + 3 * horizon // 2, 200)
    learner.patience = min(200 + 9 * horizon, 3000)
    learner.hold = min(horizon // 2 + 1, 20)
    learner.rate_q8 = max(round(256 * plan["rate"]), 1)
    learner.late_rate_q8 = learner.rate_q8 * 2 // 5
    trace = plan["trace"]  # this is exp(-1 / trace), near enough
    learner.lambda_q8 = round(256 / (1 + (1 + (0.5 + 1 / (6 * trace)) / trace) / trace))
    learner.stray_lambda_q8 = (learner.lambda_q8**3 >> 16) ** 2 >> 8  # the sixth power
    learner.share_q8, learner.optimism_q8, learner.flat_optimism_q8 = 225, 128, 70
    if is_table(plan["observations"]):
        learner.share_q8, learner.late_rate_q8 = 64, max(learner.rate_q8 // 8, 1)
    fixed = "explore" in plan
    learner.seeking_q15, learner.trying_q15 = (0, 0) if fixed else (10000, 600)
    learner.explore_q15 = round(32768 * plan.get("explore", 0))


def _sense(keys: "dict[str, Any]") -> "array[int]":
    if keys["kind"] == "category":
        exponent, high = exponent_for(1 << 22 - CATEGORY_BITS), keys["cells"] - 1 << CATEGORY_BITS
        return record(SENSE, kind=CATEGORY, exponent=exponent, high=high)
    if keys["kind"] == "angle":  # a turn is 16 deviations
        exponent = exponent_for(keys["turn"])
        turn = to_fixed(keys["turn"], exponent)
        return record(
            SENSE, kind=ANGLE, adapts=1, exponent=exponent, high=turn, deviation_q5=2 * turn
        )
    if keys["kind"] == "number":
        low, high = keys["range"]
        exponent = exponent_for(max(-low, high) + (WILD_WIDTHS + 1) * (high - low))
        low, high = to_fixed(low, exponent), to_fixed(high, exponent)
        return record(SENSE, kind=RANGED, adapts=1, exponent=exponent, low=low, high=high)
    return record(SENSE, kind=UNRANGED, adapts=1, low=-FULL, high=FULL)


class _Tilings:
    """Draws random tilings. Those with most axes stand in the middle, so that each layer is one
    stretch; those that may use the short memory stand before them."""

    def __init__(self, learner: Learner, plan: "dict[str, Any]", seed: int) -> None:
        self.learner, self.plan, self.senses = learner, plan, plan["observations"]
        self.state = prng.start(seed, prng.DRAW_MASK)
        self.inputs = learner.inputs()
        counted = [i for i, keys in enumerate(self.senses) if keys["kind"] != "category"]
        self.numbers = [2 * i for i in counted if self.senses[i]["kind"] != "angle"]
        self.memories = [2 * i + 1 for i in counted] + list(
            range(2 * len(self.senses), self.inputs)
        )

    def draw(self) -> float:
        self.state = prng.step(self.state)
        return ldexp(self.state & prng.DRAW_MASK, -prng.DRAW_BITS)

    def pick(self, among: "Any") -> "Any":
        return among[int(self.draw() * len(among))]

    def lay_out(self) -> None:
        learner, count = self.learner, self.plan["tilings"]
        if is_table(self.senses):
            pool, layers, axes = [[0]], [(0, 0, 1)], [(1 << TILE_BITS, 0, 1)]
            bases = [0]
        else:
            pool, layers, axes = self.random(count)
            bases = [self.pick(range(32768)) * 2 + self.pick((0, 1)) for _ in range(count)]
        # There is room for the grids of an earlier release's weights too.
        grids, depth = earlier_size(self.plan)[1], len(self.senses)
        pool += [[]] * (grids * depth - len(pool))
        axes += [(0, 0, 0)] * (grids * depth - len(axes))
        layers += [(0, 0, 0)] * (depth * bool(grids) - len(layers))
        learner.terms = array(
            "H", [x for terms in pool for x in (terms + [2 * self.inputs] * 3)[:3]]
        )
        learner.layers = array("H", [x for layer in layers for x in layer])
        learner.bases = array("H", bases + [0] * (grids - len(bases)))
        learner.axes = array("H", [axis[i] for i in range(3) for axis in axes])

    def random(self, count: int) -> "tuple[list[list[int]], list[Any], list[Any]]":
        middle, most = int(REMEMBERING * count), len(SPACING)
        depths = [1 + most * i // middle for i in range(middle)]
        depths += [1 + most * i // (count - middle) for i in range(count - middle)][::-1]
        pool = [self.terms(i < middle + SPACING[2]) for i in range(count + SPACING[-1])]
        widths = [self.width() * sqrt(depth) for depth in depths]
        layers, axes = [], []
        for layer, spacing in enumerate(SPACING):
            tilings = [i for i in range(count) if depths[i] > layer]
            if tilings:
                layers.append((tilings[0] + spacing, tilings[0], len(tilings)))
                axes += [self.axis(pool[i + spacing], widths[i]) for i in tilings]
        return pool, layers, axes

    def width(self) -> float:
        """Narrow ones are likelier. Square roots, unlike powers, are the same on every computer."""
        low, high = sqrt(sqrt(NARROWEST)), sqrt(sqrt(WIDEST))
        root = low + self.draw() * (high - low)
        return root * root * root * root

    def terms(self, remembers: bool) -> "list[int]":
        """A category or an angle has an axis to itself."""
        terms = []  # type: list[int]
        while len(terms) < 3 and (not terms or self.draw() < FURTHER_TERM):
            present = self.numbers if terms else range(0, 2 * len(self.senses), 2)
            recalled = remembers and self.draw() < RECALLED
            if not (recalled or present):
                break
            signal = self.pick(self.memories if recalled else present)
            if not recalled and signal not in self.numbers:
                return [signal]
            if signal in [term % self.inputs for term in terms]:
                break
            terms.append(signal + self.inputs * self.pick((0, 1)))
        return terms

    def axis(self, terms: "list[int]", width: float) -> "tuple[int, int, int]":
        """Its gain, offset and stride."""
        offset, stride = self.pick(range(1 << TILE_BITS)), self.pick(range(1, 1 << 14, 2))
        seen = [
            self.senses[t % self.inputs // 2]
            for t in terms
            if t % self.inputs < 2 * len(self.senses)
        ]
        bins = [keys["bins"] for keys in seen if "bins" in keys]
        width *= WIDENING[len(terms) - 1] * (USUAL_BINS * len(bins) / sum(bins) if bins else 1)
        if terms[0] % self.inputs not in self.numbers + self.memories:
            if seen[0]["kind"] == "category":
                return 1 << TILE_BITS, 0, stride
            tiles = min(_power(int(5 / width) + 2), self.learner.cells)  # of a turn, which wraps
            return 4 * tiles, offset, stride * (self.learner.cells // tiles) & 65535
        return min(max(round(64 / width), 1), 1 << TILE_BITS), offset, stride
