"""The paper's carousel of coloured blocks, with both a reward light and a person at the button."""

from random import Random
from typing import Any

from spikelet_firmware.robots.ev3.rig import COLOURS
from spikelet_firmware.tasks.settings import between, ranges
from spikelet_shared.errors import SpikeletError

from ...files.text import suggest
from .robot import SimulatedEv3

CYCLE_MS = 40
ORDERS = ("forward", "reversed", "shuffled")
LIGHT_DELAY, LIGHT_CYCLES = 2, 5
PRESS_DELAY_MS, PRESS_MS = (200, 600), (80, 300)
PRESS_MISSED = 0.05
COLOUR_MISSED = 0.02  # of readings
LATE_CYCLES = 20  # an answer may start just as its block leaves, so it is judged this much later


class Carousel:
    """A block comes each `period` cycles, give or take `jitter` of that, and is `in_view` cycles
    before the sensor. With `in_view` equal to `period`, blocks follow one another with no gap.
    The right LED is that of the colour `shift` further on. `misread` is the chance that a reading,
    of a block or of a gap, is a wrong colour.

    A colour counts as learned while its latest block drew the right LED and no other. An episode
    ends when all are learned, unless it is to go on for all its `cycles`. It succeeds if all are
    learned at its end.
    """

    @ranges("world", misread=between(0, 1))
    def __init__(
        self,
        seed: int,
        cycles: int = 10_000,
        stop_when_learned: bool = True,
        period: int = 333,
        in_view: int = 110,
        jitter: float = 0.0,
        order: str = "forward",
        shift: int = 0,
        colours: int = 3,
        misread: float = 0.0,
    ) -> None:
        if order not in ORDERS:
            raise SpikeletError(f'world.order: no order "{order}"{suggest(order, ORDERS)}')
        if not (0 < in_view <= period * (1 - jitter) and jitter >= 0 and colours in (1, 2, 3)):
            raise SpikeletError(
                "world: need 0 < in_view <= period * (1 - jitter), and 1 to 3 colours"
            )
        self.rng = Random(seed)
        self.cycles, self.stop_when_learned = cycles, stop_when_learned
        self.period, self.in_view, self.jitter, self.order = period, in_view, jitter, order
        self.shift, self.colours, self.misread = shift, COLOURS[:colours], misread
        self.paused = False  # the robot is away from the blocks
        self._now = 0
        arrival = self.rng.randrange(int(period))
        self._queue = list(self.colours[self.rng.randrange(colours) :])
        self._blocks = [(arrival, self._queue.pop(0))]  # when each comes; none is judged yet
        self._light_at, self._press = -LIGHT_CYCLES, range(0)
        self._drawn: set[str] = set()

    def start(self, episode: int) -> SimulatedEv3:
        self._began = self._now
        self.learned = dict.fromkeys(self.colours, False)
        self._learned_at: int | None = None
        self._led: str | None = None
        self._brick = SimulatedEv3(self._step)
        return self._brick

    def outcome(self) -> dict[str, Any]:
        """`steps` is the cycle at which all colours were first right, or else the last."""
        steps = self._learned_at or self._now - self._began
        return {"success": all(self.learned.values()), "steps": steps}

    def _step(self) -> dict[str, Any] | None:
        if self._now - self._began >= self.cycles or (self._learned_at and self.stop_when_learned):
            return None
        self._now += 1
        arrival, block = self._blocks[0]
        led = self._brick.led
        if self._now >= arrival and not self.paused and led and led != self._led:
            self._drawn.add(led)
            if led == self._right_led(block):
                self._reward()
        self._led = led
        if self._now >= self._blocks[-1][0] + self.in_view:
            self._bring_block()
        if self._now >= arrival + self.in_view + LATE_CYCLES:
            self._judge_block()
        rng, lit = self.rng, 0 <= self._now - self._light_at < LIGHT_CYCLES
        return {
            "colour": self._reading(),
            "light": 12 + int(5 * rng.random()) + 45 * lit,
            "touch": self._now in self._press,
        }

    def _reading(self) -> str | None:
        arrival, block = self._blocks[-1]
        shown = block if self._now >= arrival and not self.paused else None
        if self.misread and self.rng.random() < self.misread:
            return self.rng.choice([colour for colour in COLOURS if colour != shown])
        return shown if shown and self.rng.random() > COLOUR_MISSED else None

    def _right_led(self, block: str) -> str:
        return self.colours[(self.colours.index(block) + self.shift) % len(self.colours)]

    def _reward(self) -> None:
        self._light_at = self._now + LIGHT_DELAY
        if self.rng.random() > PRESS_MISSED:
            down = self._now + round(self.rng.uniform(*PRESS_DELAY_MS) / CYCLE_MS)
            self._press = range(down, down + round(self.rng.uniform(*PRESS_MS) / CYCLE_MS))

    def _judge_block(self) -> None:
        _, block = self._blocks.pop(0)
        self.learned[block] = self._drawn == {self._right_led(block)}
        self._drawn = set()
        if all(self.learned.values()) and self._learned_at is None:
            self._learned_at = self._now - self._began

    def _bring_block(self) -> None:
        wait = round(self.period * (1 + self.jitter * self.rng.uniform(-1, 1)))
        if not self._queue:
            self._queue = list(self.colours[:: -1 if self.order == "reversed" else 1])
            if self.order == "shuffled":
                self.rng.shuffle(self._queue)
        self._blocks.append((self._blocks[-1][0] + wait, self._queue.pop(0)))
