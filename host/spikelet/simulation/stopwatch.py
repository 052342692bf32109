"""A simulated robot's own time, which is not the network's: a step may take many ticks, or none."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from math import degrees
from typing import Any

from spikelet_firmware.robots.ev3.settings import checked_settings
from spikelet_firmware.runtime import Network

from .scenarios import Scenario

# By the kind of robot, the calls with which a task lets time pass.
COMMANDS = {"ev3": ["next_cycle"], "drone": ["move", "glide", "fly", "turn"], "": ["act"]}
PLACE_S = 0.2  # between a drone's places in the log


@contextmanager
def standing_in(robot: Any, names: Iterable[str], stand_in: Callable[..., Any]) -> Iterator[None]:
    """`stand_in(name, method, ...)` takes the calls of these methods. The robot keeps its class."""
    own = getattr(robot, "__dict__", {})
    methods = {name: getattr(robot, name) for name in names if hasattr(robot, name)}
    before = {name: own[name] for name in methods if name in own}
    own.update({name: partial(stand_in, name, method) for name, method in methods.items()})
    try:
        yield
    finally:
        for name in methods:
            del own[name]
        own.update(before)


class Stopwatch:
    """`t` runs through all episodes, in the `unit` "s", or "steps" for a game.

    The log gets a "clock" note wherever the pace of the ticks changes, and a drone's places.
    """

    def __init__(self, scenario: Scenario, world: Any, net: Network) -> None:
        self.t, self.unit = 0.0, "s" if scenario.robot else "steps"
        self._kind, self._world, self._net = scenario.robot, world, net
        self._cycle = 1.0
        if self._kind == "ev3":
            self._cycle = (checked_settings(scenario.settings.robot)["cycle_ms"] or net.dt_ms) / 1e3
        self._tick = net.ticks  # at `t`
        self._pace: tuple[int, float] | None = None

    @contextmanager
    def board(self, robot: Any, *_: object) -> Iterator[Any]:
        self._robot, self._began, self._cycles = robot, self.t, 0
        self._flying = self._kind == "drone" and hasattr(robot, "seconds")
        if self._flying:
            from .scenery import from_above

            self._net.note("scenery", lines=from_above(self._world))
            self._note_place()
        with standing_in(robot, COMMANDS[self._kind], self._command):
            yield robot
        self._advance(self._began + robot.seconds if self._flying else self.t)
        if self._flying:
            self._note_place()
        self._note_clock()

    def _command(self, _: str, method: Callable[..., Any], *arguments: Any, **named: Any) -> Any:
        result = method(*arguments, **named)
        if self._flying:
            self._advance(self._began + self._robot.seconds)
            if self.t - self._placed > PLACE_S - 1e-6:
                self._note_place()
        elif result is not False:  # which ends an EV3's episode
            self._cycles += 1
            self._advance(self._began + self._cycles * self._cycle)
        return result

    def _advance(self, t: float) -> None:
        tick = self._net.ticks
        pace = tick - self._tick, round(t - self.t, 6)
        if pace != self._pace and any(pace):
            self._note_clock()
            self._pace = pace
        self.t, self._tick = t, tick

    def _note_clock(self) -> None:
        self._net.note("clock", tick=self._tick, **{self.unit: round(self.t, 6)})

    def _note_place(self) -> None:
        right, up, forward = (round(float(m), 3) for m in self._robot.path[-1])
        place = {"right": right, "up": up, "forward": forward}
        heading = round(degrees(self._robot.heading), 1)
        self._net.note("place", t=round(self.t, 3), **place, heading_deg=heading)
        self._placed = self.t
