"""Writes a log out as tables, for other tools. Nothing is thinned."""

import csv
import json
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from spikelet_firmware.logs.playback import Playback
from spikelet_firmware.machine import NOBODY, Machine
from spikelet_shared.errors import SpikeletError
from spikelet_shared.log import INJECT, NOTE, SNAPSHOT

from ..files.inert import csv_cell
from ..files.output import make_folder, refuse_overwrite, whole_file
from .stepping import Fired, Stepper, ends, weights
from .timeline import Timeline, read_timeline

TABLES = {
    "spikes": ("tick", "population", "neuron"),
    "inputs": ("tick", "population", "neuron", "value"),
    "decisions": ("tick", "population", "neuron", "kind", "since", "reward"),
    "rewards": ("tick", "projection", "value"),
    "notes": ("tick", "kind", "facts"),
    "weights": ("tick", "projection", "source", "target", "weight"),
}
FLOATS, TEXTS = ("value", "reward", "weight"), ("kind", "facts")

Row = tuple[Any, ...]
Sink = Callable[[str, Iterable[Row]], None]  # a table's name, and some of its rows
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
    paths = {"spikes": output} if suffix else {name: output / f"{name}.csv" for name in TABLES}
    for path in paths.values():
        refuse_overwrite(path, log)
    timeline = read_timeline(log, engine)
    if suffix == ".npz":
        _write_npz(log, timeline, output, progress)
    else:
        if not suffix:
            make_folder(output)
        _write_csv(log, timeline, paths, progress)
    return timeline.warnings()


def _names(timeline: Timeline) -> dict[str, list[str]]:
    return {
        "population": [population.name for population in timeline.table.populations],
        "projection": [projection.name for projection in timeline.table.projections],
    }


def _write_csv(log: Path, timeline: Timeline, paths: dict[str, Path], progress: Progress) -> None:
    names = {key: list(map(csv_cell, texts)) for key, texts in _names(timeline).items()}
    with ExitStack() as stack:
        writers = {}
        for table, path in paths.items():
            partial = stack.enter_context(whole_file(path))
            stream = stack.enter_context(
                partial.open("w", newline="", encoding="utf-8", errors="backslashreplace")
            )
            writers[table] = csv.writer(stream, lineterminator="\n")
            writers[table].writerow(TABLES[table])

        def sink(table: str, rows: Iterable[Row]) -> None:
            if table in writers:
                known = names.get(TABLES[table][1])
                writers[table].writerows(
                    (tick, csv_cell(which) if known is None else known[which], *rest)
                    for tick, which, *rest in rows
                )

        _replay(log, timeline, sink, progress)


def _write_npz(log: Path, timeline: Timeline, output: Path, progress: Progress) -> None:
    def empty(column: str) -> Any:
        return [] if column in TEXTS else array("d" if column in FLOATS else "q")

    columns = {table: {name: empty(name) for name in names} for table, names in TABLES.items()}

    def sink(table: str, rows: Iterable[Row]) -> None:
        for (name, column), values in zip(
            columns[table].items(), zip(*rows, strict=True), strict=False
        ):
            column.extend(
                [np.nan if v is None else v for v in values] if name in FLOATS else values
            )

    with whole_file(output) as partial, partial.open("wb") as stream:
        _replay(log, timeline, sink, progress)
        arrays: dict[str, Any] = {
            f"{table}_{name}": np.asarray(column, str if name in TEXTS else None)
            for table in TABLES
            for name, column in columns[table].items()
        }
        arrays |= {key + "s": np.array(texts, str) for key, texts in _names(timeline).items()}
        np.savez_compressed(stream, dt_ms=timeline.table.dt_ms, **arrays)


def _replay(log: Path, timeline: Timeline, sink: Sink, progress: Progress) -> None:
    sink("notes", ((tick, kind, json.dumps(facts)) for tick, kind, facts in timeline.notes))
    for d in timeline.decisions:
        neuron = NOBODY if d.neuron is None else d.neuron
        sink("decisions", [(d.tick, d.population, neuron, d.kind, d.since, d.reward)])
    with Playback(str(log)) as playback:
        stepper = Stepper(playback, timeline.engine)
        machine = stepper.machine
        learning = _Learning(machine, sink)
        for tick, projection, value in timeline.rewards:
            rewarded = machine.eligible if projection == NOBODY else [projection]
            sink("rewards", [(tick, each, value) for each in rewarded])

        def on_tick(tick: int, fired: Fired) -> None:
            if fired:
                sink("spikes", ((tick, p, neuron) for p, neurons in fired for neuron in neurons))
            learning.look(tick)

        for operation, arguments, _ in islice(stepper.entries(on_tick, progress), timeline.entries):
            if operation == INJECT:
                sink("inputs", _inputs(machine, arguments[0], arguments[1::2]))
            elif operation == SNAPSHOT:
                for i, population in enumerate(machine.populations):
                    sink(
                        "inputs",
                        (row for row in _inputs(machine, i, range(population.size)) if row[3]),
                    )
            if operation != NOTE:  # one comes before the snapshot
                learning.look(machine.ticks)


def _inputs(machine: Machine, index: int, neurons: Sequence[int]) -> Iterator[Row]:
    """As the neurons got them: rounded, and clamped to their range."""
    population = machine.populations[index]
    bias, scale = population.compiled.bias, population.compiled.current_scale
    for i in neurons:
        yield machine.ticks, index, i, (population.drive.view[i] - bias[i % len(bias)]) / scale


class _Learning:
    """Gives every plastic weight once, and then again whenever it has changed."""

    def __init__(self, machine: Machine, sink: Sink) -> None:
        self._sink = sink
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
                self._sink("weights", ((tick, index, *row) for row in rows))
