"""Damages tables, learned state and logs, and checks what becomes of each.

    python -m tests.fuzz.damage [CASES [FIRST_SEED]]

A file must be refused by an error that names it and the place, or be valid, and then all engines
must agree on it. Unless its CRC was mended, only a cut log may pass, as the start of the original.
The script runs 10,000 cases, within 1 GB and a minute each.
"""

import faulthandler
import re
import resource
import sys
import traceback
from collections import Counter
from contextlib import suppress
from functools import cache
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from spikelet import Network, SpikeletError, replay
from spikelet.crosstest.generated import exercise, random_table
from spikelet.logs.export import export
from spikelet.progress import bar
from spikelet.replays import Check
from spikelet.replays.wording import describe
from spikelet.report.page import _inert_json
from spikelet.report.record import gather
from spikelet_firmware.engines import NAMES
from spikelet_shared import log, snn
from tests.logs import read_entries, write_entries

from . import mutations

NETWORKS = 100
table_of = cache(random_table)


def record(path, seed, steps=6):
    """A short log of several records, with every kind of entry but a frame."""
    net = Network(table_of(seed))
    if seed % 2:
        net.run(5)  # so that the log starts with a snapshot
    learned = path.with_suffix(".snnw")
    learned.write_bytes(net.machine.save())
    with net.record(path) as recorder:
        net.load(learned)
        for step in range(steps):
            exercise(net, seed + step, 1)
            recorder.flush()
        for link in net.machine.plastic[:1]:
            net.correct(link.name, [0.1] * link.target.size, [1] * link.source.size)
        net.rest()
        net.first_spike("a", 5)
        net.note("reward", value=1)
    return path.read_bytes()


def agree(ending):
    endings = [ending(engine) for engine in NAMES]
    assert endings.count(endings[0]) == len(NAMES), endings
    return endings[0]


def handled(net):
    exercise(net, 0, 5)
    return net.state_hash()


def scratched_table(path, seed, rng):
    path.write_bytes(mutations.scratch(table_of(seed), rng))
    Network(path)
    raise AssertionError("a damaged table was loaded")


def resealed_table(path, seed, rng):
    path.write_bytes(mutations.scratch_body(table_of(seed), rng))
    agree(lambda engine: handled(Network(path, engine=engine)))


def altered_table(path, seed, rng):
    path.write_bytes(mutations.alter_field(table_of(seed), rng))
    agree(lambda engine: handled(Network(path, engine=engine)))


def learned_state(path, seed, rng):
    saved = Network(table_of(seed)).machine.save()
    damage = rng.choice((mutations.scratch, mutations.scratch_body))
    path.write_bytes(damage(saved, rng))

    def ending(engine):
        net = Network(table_of(seed), engine=engine)
        try:
            net.load(path)
        except SpikeletError:
            assert net.machine.save() == saved, "a refused file changed the weights"
            raise
        assert damage is mutations.scratch_body, "damaged learned state was loaded"
        return handled(net)

    agree(ending)


def scratched_log(path, seed, rng):
    data = record(path, seed)
    entries = read_entries(path)
    path.write_bytes(mutations.scratch(data, rng))
    verdict, kept = replay(path), read_entries(path)
    assert verdict.identical and kept == entries[: len(kept)]
    assert verdict.truncated or path.read_bytes().rstrip(b"\0") == data.rstrip(b"\0")


def altered_log(path, seed, rng):
    record(path, seed)
    write_entries(path, mutations.alter_entry(read_entries(path), rng))
    _use_log(path, seed, rng)


def snapshot(path, seed, rng):
    """The outputs are left out, since a replay would stop at the first."""
    record(path, seed)
    stray = rng.random() < 0.2
    wild = mutations.wild_snapshot(snn.decode(table_of(seed)), rng, stray)
    table, *rest = read_entries(path)
    rest = [entry for entry in rest if entry[0] not in (log.SNAPSHOT, log.SEED) and not entry[2]]
    write_entries(
        path, [table, (log.SNAPSHOT, wild, []), (log.RUN, [7], []), *rest[: rng.randrange(9)]]
    )
    _use_log(path, seed, rng)
    assert not stray, "state out of its range was restored"


def odd_notes(path, seed, rng):
    record(path, seed)
    entries, sound = read_entries(path), vars(replay(path))
    for _ in range(4):
        entries.insert(rng.randint(1, len(entries)), (log.NOTE, mutations.odd_note(rng), []))
    write_entries(path, entries)
    assert vars(replay(path)) == sound
    _use_log(path, seed, rng)


def _use_log(path, seed, rng):
    def ending(engine):
        return vars(replay(path, engine)) | {"engine": None}

    try:
        agree(ending)
    finally:  # the tools must cope with a log that a replay refuses, too
        _inert_json(gather(path))
        export(path, path.with_name(rng.choice(("tables", "tables.npz"))))
    other = mutations.alter_field(table_of(seed), rng)
    with suppress(SpikeletError):  # it may be no table, or not fit the log
        describe(Check(table=other).run(path))


KINDS = (
    *(scratched_table, resealed_table, altered_table, learned_state),
    *(scratched_log, altered_log, snapshot, odd_notes),
)


def outcome(kind, case, folder):
    """Whether the case was "refused" or "valid". Anything else raises."""
    path = folder / "damaged"
    try:
        kind(path, case // len(KINDS) % NETWORKS, Random(case))
    except SpikeletError as error:
        place = r'(its table: )?(byte \d+|population "|projection ")'
        assert re.match(f"{re.escape(str(path))}: {place}", str(error)), error
        return "refused"
    return "valid"


def main(cases=10_000, first=0):
    resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
    tally = Counter()
    with TemporaryDirectory() as folder:
        for case in bar("damaging", range(first, first + cases), unit="file"):
            kind = KINDS[case % len(KINDS)]
            faulthandler.dump_traceback_later(60, exit=True)
            try:
                result = outcome(kind, case, Path(folder))
            except Exception:
                print(f"Case {case}, {kind.__name__}:\n{traceback.format_exc(-3)}", flush=True)
                result = "FAILED"
            tally[kind.__name__, result] += 1
    faulthandler.cancel_dump_traceback_later()
    for (name, result), count in sorted(tally.items()):
        print(f"{name:16} {result:8} {count:6,}")
    return any(result == "FAILED" for _, result in tally)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
