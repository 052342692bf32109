"""Feeds one log to two machines side by side: two engines, or two networks.

Until their states part, they are compared after every tick and every input, because a fault can
heal long before the next hash. From there on each runs at full speed, and only outputs count.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from spikelet_firmware import engines
from spikelet_firmware.learner import ACTIONS, CHOOSE
from spikelet_firmware.logs.playback import Playback
from spikelet_firmware.machine import NOBODY, Machine
from spikelet_shared import log, snn
from spikelet_shared.errors import SpikeletError

from ..logs.names import levels_in
from .states import Difference, States
from .translation import Translation

LISTED = 100  # variables and readings; the rest are only counted


@dataclass
class Comparison:
    """`state` holds the variables that differ at the first tick at which any does.

    `decisions` are the first spikes that another neuron won, or none; `retimed` counts those that
    the same neuron won at another tick. `readings` are the counts, voltages and weights that the
    task would have read differently. Ticks are those of the recorded run.
    """

    diverged_at: int | None = None
    state: list[Difference] = field(default_factory=list)
    state_differing: int = 0
    decisions: list[dict[str, Any]] = field(default_factory=list)
    decisions_made: int = 0
    retimed: int = 0
    readings: list[dict[str, Any]] = field(default_factory=list)
    readings_differing: int = 0
    caveats: list[str] = field(default_factory=list)


def compare(
    path: Path,
    engine: str | None = None,
    other_engine: str | None = None,
    other_table: bytes | None = None,
    progress: Callable[[int], object] | None = None,
) -> Comparison:
    """The second machine is like the first, but for the engine or the table that is given."""
    classes = engines.choose(engine)[1], engines.choose(other_engine or engine)[1]
    with Playback(str(path)) as playback:
        same_table = other_table in (None, playback.table_bytes)
        table = snn.decode(other_table or playback.table_bytes, "the other network")
        first, second = Machine(playback.table, classes[0]), Machine(table, classes[1])
        try:
            pair = _Pair(first, second, same_table)
        except SpikeletError as error:
            raise SpikeletError(f"{path}: {error}") from None
        for operation, arguments, _ in playback.entries:
            if operation == log.HASH and progress:
                progress(playback.reader.offset)
            if operation in (log.NOTE, log.FRAME, log.HASH):
                continue
            try:
                pair.apply(operation, arguments)
            except SpikeletError as error:
                raise playback.reader.fail(str(error)) from None
            if pair.found.state and other_table is None:
                break
    pair.found.caveats = list(pair.translation.caveats)
    return pair.found


class _Pair:
    def __init__(self, first: Machine, second: Machine, same_table: bool) -> None:
        self.first, self.second = first, second
        self.states = States(first, second)
        self.translation = Translation(first, second, self.states)
        self.follow = second.apply if same_table else self.translation.apply
        self.found = Comparison()
        # The same engine on the same table cannot part from itself.
        self.watching = not same_table or type(first.engine) is not type(second.engine)

    def apply(self, operation: int, arguments: Any) -> None:
        start = self.first.ticks
        timed = operation <= log.FIRST_SPIKE and len(arguments) == operation + 1
        if timed and self.watching and 0 < arguments[-1] <= log.MAX_TICKS:
            ours, theirs = self._tick_by_tick(operation, arguments)
        else:
            ours, theirs = self.first.apply(operation, arguments), self.follow(operation, arguments)
            self._look()
        if operation == log.FIRST_SPIKE:
            self._decision(arguments[0], start, ours, theirs)
        elif operation == log.STEP and arguments[0] == CHOOSE:
            self._choice(ours[0], theirs[0])
        elif operation in (log.COUNT, log.VOLTAGES, log.WEIGHTS):
            self._reading(operation, arguments[0], ours, theirs)

    def _tick_by_tick(self, operation: int, arguments: list[int]) -> list[list[int]]:
        """Each side's ticks run and winner. Each stops at its own first spike, as a task would."""
        *watched, ticks = arguments
        one, silent = [*watched, 1], [1, NOBODY]
        for done in range(1, ticks + 1):  # noqa: B007
            ours = self.first.apply(operation, one) or silent
            theirs = self.follow(operation, one) or silent
            self._look()
            if self.found.state or ours != silent or theirs != silent:
                break
        results = []
        for apply, (_, winner) in ((self.first.apply, ours), (self.follow, theirs)):
            more = 0
            if winner == NOBODY and done < ticks:
                more, winner = apply(operation, [*watched, ticks - done]) or (ticks - done, NOBODY)
            results.append([done + more, winner])
        return results

    def _look(self) -> None:
        if self.watching and (differences := self.states.differences()):
            self.found.state, self.found.state_differing = differences[:LISTED], len(differences)
            self.watching = False
            self._diverge(self.first.ticks)

    def _diverge(self, tick: int) -> None:
        if self.found.diverged_at is None:
            self.found.diverged_at = tick

    def _decision(self, index: int, start: int, ours: list[int], theirs: list[int]) -> None:
        self.found.decisions_made += ours[1] != NOBODY or theirs[1] != NOBODY
        if ours == theirs:
            return
        tick = start + min(ours[0], theirs[0])
        self._diverge(tick)
        if ours[1] == theirs[1]:
            self.found.retimed += 1
            return
        then, now = (None if winner == NOBODY else winner for _, winner in (ours, theirs))
        name = self.first.named_populations[index].name
        self.found.decisions.append({"tick": tick, "population": name, "then": then, "now": now})

    def _choice(self, then: int, now: int) -> None:
        self.found.decisions_made += 1
        if then != now and (names := self.translation.names):
            self._diverge(self.first.ticks)
            choices = [levels_in(choice, len(names.outputs)) for choice in (then, now)]
            row = {
                "tick": self.first.ticks,
                "population": ACTIONS,
                "actions": [*map(names.action, choices)],
            }
            self.found.decisions.append(
                row | {"then": None if then < 0 else then, "now": None if now < 0 else now}
            )

    def _reading(self, operation: int, index: int, ours: list[int], theirs: list[int]) -> None:
        if operation == log.WEIGHTS:
            projections = self.first.named_projections[index], self.translation.projection(index)
            what, name = "weights", projections[0].name
            units = [
                (projection.compiled.weight_scale * projection.fineness, 0.0)
                for projection in projections
            ]
            steps = [1 / projection.compiled.weight_scale for projection in projections]
        else:
            populations = self.first.named_populations[index], self.translation.population(index)
            what, name = "count" if operation == log.COUNT else "voltages", populations[0].name
            units = [(g.compiled.voltage_scale, g.compiled.voltage_offset) for g in populations]
            steps = [1 / scale for scale, _ in units]
        then: list[Any] = ours
        now: list[Any] = theirs
        step = 0.0
        if operation != log.COUNT:
            then, now = (
                [value / scale + offset for value in values]
                for values, (scale, offset) in zip((ours, theirs), units, strict=True)
            )
            step = 0 if units[0] == units[1] else max(steps)
        if len(then) == len(now) and all(
            abs(a - b) <= step for a, b in zip(then, now, strict=True)
        ):
            return
        tick = self.first.ticks
        self._diverge(tick)
        self.found.readings_differing += 1
        if len(self.found.readings) < LISTED:
            row = {"tick": tick, "reading": what, "of": name, "then": then, "now": now}
            self.found.readings.append(row)
