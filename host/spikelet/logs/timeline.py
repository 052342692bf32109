"""A log's timeline, by replay: what was decided, noted and seen, and whether it ran the same."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import ldexp
from pathlib import Path
from typing import Any, NamedTuple

from spikelet_firmware import engines
from spikelet_firmware.logs.playback import Playback, parting_tick
from spikelet_firmware.machine import NOBODY, Machine
from spikelet_shared import log
from spikelet_shared.table import Table

from .history import History
from .notes import read_note

Facts = dict[str, Any]
FIRST_SPIKE, COUNT = "first spike", "count"
LEAD_UP_TICKS = 60  # of a first spike, in a network that was not put to rest for it


class Note(NamedTuple):
    tick: int
    kind: str
    facts: Facts


class Reward(NamedTuple):
    """A call of `Network.reward`."""

    tick: int
    projection: int  # -1 for all
    value: float


@dataclass(slots=True)
class Frame:
    entry: int  # its place in the log
    tick: int
    sight: Facts | None = None


@dataclass(slots=True)
class Decision:
    """A first spike, or a read-out of counts, of which `neuron` is then the busiest."""

    entry: int
    since: int
    tick: int
    population: int
    neuron: int | None
    kind: str
    sight: Facts | None
    frame: Frame | None
    reward: float | None = None  # as the task noted it
    dopamine: float | None = None  # as the task gave it to the network


@dataclass
class Timeline:
    table: Table
    engine: str
    entries: int = 0  # a later pass stops here, since a running robot may have written more
    start: int = 0
    end: int = 0
    diverged_at: int | None = None
    truncated: bool = False
    decisions: list[Decision] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    rewards: list[Reward] = field(default_factory=list)
    frames: list[Frame] = field(default_factory=list)
    steps: History | None = None  # if it has an agent

    def noted(self, kind: str) -> list[Note]:
        return [note for note in self.notes if note.kind == kind]

    def warnings(self) -> list[str]:
        said = []
        if self.start:
            said.append(f"This log starts from a snapshot, at tick {self.start:,} of its run.")
        if self.truncated:
            said.append("The log was cut; it was replayed up to its last whole record.")
        if self.diverged_at is not None:
            said.append(
                f"The replay differs from the log at tick {self.diverged_at:,}. From there on, "
                "and perhaps a little before, what is recomputed is not what the robot did."
            )
        return said


def is_number(value: object) -> bool:
    """Whether a note's fact can be plotted. A task may note anything."""
    return isinstance(value, int | float) and abs(value) < 1e30


class _Builder:
    """Ties each decision to the sight before it and the reward after it."""

    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline
        self.sight: Facts | None = None
        self.rested: int | None = None  # when, if since the last decision
        self.counted: dict[int, int] = {}  # when, for each population
        self.unanswered: Decision | None = None

    def note(self, note: Note) -> None:
        timeline = self.timeline
        timeline.notes.append(note)
        if note.kind == "sight":
            self.sight = {key: value for key, value in note.facts.items() if key != "last"}
            if timeline.frames and timeline.frames[-1].sight is None:
                timeline.frames[-1].sight = self.sight
        elif note.kind == "episode":
            self.sight = None
        elif note.kind == "reward" and timeline.decisions and is_number(note.facts.get("value")):
            last = timeline.decisions[-1]
            last.reward = (last.reward or 0) + note.facts["value"]

    def reward(self, reward: Reward) -> None:
        self.timeline.rewards.append(reward)
        for last in self.timeline.decisions[-1:]:
            last.dopamine = (last.dopamine or 0) + reward.value

    def first_spike(self, entry: int, now: int, population: int, winner: int) -> None:
        """A silent wait is a decision only after a rest: a control loop waits all the time."""
        decisions = self.timeline.decisions
        if self.unanswered and self.unanswered.population == population:
            self.rested = decisions.pop().since  # one wait, logged in several entries
        since = self.rested
        if since is None:
            if winner == NOBODY:
                return
            since = max(now - LEAD_UP_TICKS, decisions[-1].tick + 1 if decisions else 0)
        neuron = None if winner == NOBODY else winner
        self._decide(entry, since, now, population, neuron, FIRST_SPIKE)
        self.rested, self.unanswered = None, decisions[-1] if neuron is None else None

    def count(self, entry: int, now: int, population: int, counts: list[int]) -> None:
        since = max(self.counted.get(population, 0), self.timeline.start)
        self.counted[population] = now
        if since < now:
            busiest = counts.index(max(counts)) if any(counts) else None
            self._decide(entry, since, now, population, busiest, COUNT)

    def _decide(
        self, entry: int, since: int, now: int, population: int, neuron: int | None, kind: str
    ) -> None:
        timeline = self.timeline
        frame = timeline.frames[-1] if timeline.frames else None
        since = max(since, timeline.start)
        timeline.decisions.append(
            Decision(entry, since, now - 1, population, neuron, kind, self.sight, frame)
        )


def follow(
    playback: Playback, machine: Machine, timeline: Timeline
) -> Iterator[tuple[int, Any, list[int]]]:
    """Carries out each entry, adds it to `timeline`, and yields it with its result."""
    builder = _Builder(timeline)
    timeline.steps = steps = History(machine.learner) if machine.learner else None
    for entry, (operation, arguments, recorded) in enumerate(playback.entries):
        before = machine.ticks
        result = playback.apply(machine, operation, arguments)
        now, timeline.entries = machine.ticks, entry + 1
        if result != recorded and timeline.diverged_at is None:
            timeline.diverged_at = parting_tick(operation, result, recorded, before, machine)
        if operation not in (log.FIRST_SPIKE, log.HASH):
            builder.unanswered = None
        if operation == log.STEP and steps:
            steps.add(before, arguments)
        elif operation == log.NOTE:
            if note := read_note(playback, arguments):
                builder.note(Note(now, *note))
        elif operation == log.FRAME:
            timeline.frames.append(Frame(entry, now))
        elif operation == log.SNAPSHOT:
            timeline.start = now
        elif operation == log.REWARD:
            builder.reward(Reward(now, arguments[0], ldexp(*arguments[1:])))
        elif operation == log.REST:
            builder.rested = now
        elif operation == log.FIRST_SPIKE and now > before:
            builder.first_spike(entry, now, arguments[0], result[1])
        elif operation == log.COUNT:
            builder.count(entry, now, arguments[0], result)
        yield operation, arguments, result
    timeline.end, timeline.truncated = machine.ticks, playback.reader.truncated


def read_timeline(path: Path, engine: str | None = None) -> Timeline:
    name, engine_class = engines.choose(engine)
    with Playback(str(path)) as playback:
        timeline = Timeline(playback.table, name)
        deque(follow(playback, Machine(playback.table, engine_class), timeline), 0)
    return timeline
