"""Writes a log out as tables, for other tools. Nothing is thinned, and nothing piles up."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np

from spikelet_firmware import engines
from spikelet_firmware.logs.playback import Playback
from spikelet_firmware.machine import NOBODY, Machine
from spikelet_shared.errors import SpikeletError
from spikelet_shared.learning import TICKS
from spikelet_shared.log import HASH, INJECT, NOTE, SNAPSHOT
from spikelet_shared.table import Table

from ..files.columns import Column, Sink, Tables, csv_files, npz_file
from ..files.output import make_folder, refuse_overwrite
from .clock import Clock
from .names import Names, agent_names
from .step_table import step_columns, step_values
from .stepping import Fired, ends, tick_by_tick, weights
from .timeline import FIRST_SPIKE, Note, Timeline, follow

BATCH = 10_000  # rows, or entries of the log
WHOLE, NUMBER, TEXT = Column(int), Column(float), Column(str)

Row = tuple[Any, ...]
Progress = Callable[[int], object] | None


def export(
    log: str | Path, output: str | Path, *, engine: str | None = None, progress: Progress = None
) -> list[str]:
    """Write all tables to an .npz file or a folder of CSV files, or the spikes to a .csv file.

    Returns warnings about a cut, rotated or diverging log. `progress` hears the bytes done.
    """
    log, output = Path(log), Path(output)
    suffix = "" if output.is_dir() else output.suffix.lower()
    if suffix not in ("", ".csv", ".npz"):
        raise SpikeletError(f"{output}: cannot export to {suffix}; name a .npz, a .csv or a folder")
    name, engine_class = engines.choose(engine)
    with Playback(str(log)) as playback:
        tables, timeline = _tables(playback.table), Timeline(playback.table, name)
        paths = {"spikes": output} if suffix else {key: output / f"{key}.csv" for key in tables}
        for path in paths.values():
            refuse_overwrite(path, log)
        if not suffix:
            make_folder(output)
        others = {
            "dt_ms": playback.table.dt_ms,
            "populations": np.array(tables["spikes"]["population"].names, str),
            "projections": np.array(tables["weights"]["projection"].names, str),
        }
        opened = npz_file(output, tables, others) if suffix == ".npz" else csv_files(paths, tables)
        with opened as sink, TemporaryFile() as spool:
            out, steps = _Batches(sink, tables), _Steps(timeline, spool)
            _replay(playback, Machine(playback.table, engine_class), timeline, out, steps, progress)
            if names := playback.table.learner and agent_names(playback.table):
                steps.write(names, sink)
    return timeline.warnings()


def _tables(table: Table) -> Tables:
    population = Column(int, [each.name for each in table.populations])
    projection = Column(int, [each.name for each in table.projections])
    neuron = {"tick": WHOLE, "population": population, "neuron": WHOLE}
    synapse = {"tick": WHOLE, "projection": projection, "source": WHOLE, "target": WHOLE}
    names = table.learner and agent_names(table)
    return {
        **({"steps": step_columns(names)} if names else {}),
        "spikes": neuron,
        "inputs": neuron | {"value": NUMBER},
        "decisions": neuron | {"kind": TEXT, "since": WHOLE, "reward": NUMBER},
        "rewards": {"tick": WHOLE, "projection": projection, "value": NUMBER},
        "notes": {"tick": WHOLE, "kind": TEXT, "facts": TEXT},
        "weights": synapse | {"weight": NUMBER},
    }


class _Batches:
    def __init__(self, sink: Sink, tables: Tables) -> None:
        self._sink = sink
        self._rows: dict[str, list[Row]] = {table: [] for table in tables}

    def add(self, table: str, rows: Iterable[Row]) -> None:
        self._rows[table] += rows
        if len(self._rows[table]) >= BATCH:
            self.flush()

    def flush(self) -> None:
        for table, rows in self._rows.items():
            if rows:
                self._sink(table, list(zip(*rows, strict=True)))
                rows.clear()


class _Steps:
    """An agent's steps wait on the disk, since only later notes tell the robot's time."""

    def __init__(self, timeline: Timeline, spool: IO[bytes]) -> None:
        self._timeline, self._spool = timeline, spool
        self._notes: list[Note] = []

    def drain(self, out: _Batches, last: bool = False) -> None:
        timeline, learner = self._timeline, self._timeline.table.learner
        if not timeline.steps:
            return
        self._notes += [n for n in timeline.notes if n.kind in ("clock", "telemetry", "timing")]
        rows = timeline.steps.rows() if last else timeline.steps.take()
        self._spool.write(rows.tobytes())
        for tick, levels, reward in zip(
            *(rows[key].tolist() for key in ("tick", "levels", "reward")), strict=True
        ):
            neurons = [
                NOBODY if n < 0 else int(n) + learner.firsts[i] for i, n in enumerate(levels)
            ]
            when = int(tick) + TICKS - 1, learner.actions
            out.add("decisions", [(*when, n, FIRST_SPIKE, int(tick), reward) for n in neurons])

    def write(self, names: Names, sink: Sink) -> None:
        assert self._timeline.steps
        clock, row, first = (
            Clock(replace(self._timeline, notes=self._notes)),
            self._timeline.steps.row,
            1,
        )
        self._spool.seek(0)
        while len(rows := np.frombuffer(self._spool.read(BATCH * row.itemsize), row)):
            sink("steps", step_values(names, rows, first, clock.at(rows["tick"])))
            first += len(rows)


def _replay(
    playback: Playback,
    machine: Machine,
    timeline: Timeline,
    out: _Batches,
    steps: _Steps,
    progress: Progress,
) -> None:
    learning = _Learning(machine, out)

    def on_tick(tick: int, fired: Fired) -> None:
        if fired:
            out.add("spikes", [(tick, p, neuron) for p, neurons in fired for neuron in neurons])
        learning.look(tick)

    tick_by_tick(machine, on_tick)
    for entry, (operation, arguments, _) in enumerate(follow(playback, machine, timeline)):
        if operation == INJECT:
            out.add("inputs", _inputs(machine, arguments[0], arguments[1::2]))
        elif operation == SNAPSHOT:
            for i, population in enumerate(machine.populations):
                rows = _inputs(machine, i, range(population.size))
                out.add("inputs", (row for row in rows if row[3]))
        elif operation == HASH and progress:
            progress(playback.reader.offset)
        if operation != NOTE:  # one comes before the snapshot
            learning.look(machine.ticks)
        if not entry % BATCH:
            steps.drain(out)
            _drain(machine, timeline, out, open_decisions=2)
    steps.drain(out, last=True)
    _drain(machine, timeline, out, open_decisions=0)
    out.flush()


def _drain(machine: Machine, timeline: Timeline, out: _Batches, open_decisions: int) -> None:
    """The latest decisions stay, since they may yet get a reward or go on waiting."""
    out.add("notes", [(tick, kind, json.dumps(facts)) for tick, kind, facts in timeline.notes])
    for tick, projection, value in timeline.rewards:
        rewarded = machine.eligible if projection == NOBODY else [projection]
        out.add("rewards", [(tick, each, value) for each in rewarded])
    closed = max(0, len(timeline.decisions) - open_decisions)
    for d in timeline.decisions[:closed]:
        neuron = NOBODY if d.neuron is None else d.neuron
        out.add("decisions", [(d.tick, d.population, neuron, d.kind, d.since, d.reward)])
    del timeline.notes[:], timeline.rewards[:], timeline.frames[:], timeline.decisions[:closed]


def _inputs(machine: Machine, index: int, neurons: Sequence[int]) -> Iterator[Row]:
    """As the neurons got them: rounded, and clamped to their range."""
    population = machine.populations[index]
    bias, scale = population.compiled.bias, population.compiled.current_scale
    for i in neurons:
        yield machine.ticks, index, i, (population.drive.view[i] - bias[i % len(bias)]) / scale


class _Learning:
    """Gives every plastic weight once, and then again whenever it has changed."""

    def __init__(self, machine: Machine, out: _Batches) -> None:
        self._out = out
        self._projections = [
            (machine.projections.index(k), k, *ends(k)) for k in machine.plastic if k.size
        ]
        self._seen: dict[int, tuple[bytes, Any]] = {}  # the stored bytes, and their weights

    def look(self, tick: int) -> None:
        for index, projection, sources, targets in self._projections:
            stored = bytes(projection.weights.view) + bytes(projection.remainders.view)
            seen, before = self._seen.get(index, (b"", np.nan))
            if stored != seen:
                now = weights(projection)
                self._seen[index], new = (stored, now), now != before
                parts = sources[new], targets[new], now[new]
                rows = zip(*(part.tolist() for part in parts), strict=True)
                self._out.add("weights", [(tick, index, *row) for row in rows])
