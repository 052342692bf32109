"""What a tick of the python engine costs: no memory, and no work for neurons at rest."""

import os
import subprocess
import sys
from pathlib import Path

from spikelet import Network, Spec, compile
from spikelet.crosstest.generated import random_table
from spikelet_shared import snn
from spikelet_shared.table import ALPHA, CARRIED, DELTA, PARAMETERS
from tests.targets import interpreter

ROOT = Path(__file__).parents[2]
SEEDS = range(12)

# With the heap locked, any allocation raises MemoryError.
LOCKED = """
import micropython, sys
from spikelet_firmware.engines.python import Engine
from spikelet_firmware.machine import Machine
from spikelet_shared import files, snn
for path in sys.argv[1:]:
    machine = Machine(snn.decode(files.read(path), path), Engine)
    for index, group in enumerate(machine.populations):
        machine.inject(index, [0, group.compiled.drive_limit])
    micropython.heap_lock()
    machine.engine.advance(0, 30, -1)
    micropython.heap_unlock()
    print(sum(sum(group.counts.view) for group in machine.populations))
"""


def test_a_tick_allocates_nothing_with_31_bit_integers(tmp_path):
    paths = [tmp_path / f"{seed}.snn" for seed in SEEDS]
    for seed, path in zip(SEEDS, paths, strict=True):
        path.write_bytes(random_table(seed))
    script = tmp_path / "locked.py"
    script.write_text(LOCKED)
    done = subprocess.run(
        [interpreter("arm926-micropython"), script, *paths],
        env=os.environ | {"MICROPYPATH": f"{ROOT / 'shared'}:{ROOT / 'firmware'}"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert sum(map(int, done.stdout.split())) > 100


def test_those_networks_hold_every_model_and_kind_of_synapse():
    tables = [snn.decode(random_table(seed), "table") for seed in SEEDS]
    populations = [p for table in tables for p in table.populations]
    projections = [p for table in tables for p in table.projections]
    kinds = {shape[0] for p in populations for shape in p.channels}
    assert len({p.model for p in populations}) == len(PARAMETERS)
    assert len(kinds) == 3 and kinds > {ALPHA, DELTA}
    assert any(p.noise for p in populations) and any(p.rounds == CARRIED for p in projections)
    assert any(p.graded for p in projections) and any(p.stdp for p in projections)


def lines_run(size):
    """Lines of Python in 50 ticks, with five neurons driven in each of two layers."""
    spec = Spec().population("in", size=size, model="source")
    spec.population("out", size=size, model="lif", tau_ms=10)
    spec.projection("in", "out", connect="one-to-one", weight=5, synapse={"exponential_ms": 5})
    net = Network(compile(spec), engine="python")
    net.inject("in", [0.2 * (i < 5) for i in range(size)])
    net.run(5)
    lines = 0

    def trace(frame, event, argument):
        nonlocal lines
        lines += event == "line"
        return trace

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        net.run(50)
    finally:
        sys.settrace(previous)
    return lines


def test_neurons_at_rest_cost_nothing():
    assert lines_run(1000) == lines_run(100) > 1000
