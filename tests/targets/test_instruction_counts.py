"""Instructions under emulation: none may creep up, and the estimates must follow them."""

import json
import os

import numpy as np
import pytest

from spikelet.compiler import compile
from spikelet.compiler.estimate import estimate
from tests.benchmarks.arm926 import brick, fit
from tests.benchmarks.arm926 import counts as arm926

HEAP = """
import gc
from spikelet_firmware import runtime
runtime.Network("net.snn")  # so that its modules and known answers are not counted
gc.collect()
before = gc.mem_alloc()
net = runtime.Network("net.snn")
gc.collect()
print(gc.mem_alloc() - before)
"""


@pytest.fixture(autouse=True)
def installed():
    if not arm926.QEMU.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("not installed; run `make targets`")


def test_a_count_repeats_exactly_and_follows_the_work(monkeypatch):
    script = "import sys\nfor _ in range(int(sys.argv[1])): pass"
    one, two, three = (arm926.count(script, loops) for loops in (1000, 2000, 3000))
    assert three - two == pytest.approx(two - one, rel=0.01)
    assert two - one > 10_000
    monkeypatch.setenv("UNRELATED", "word" * 100)
    assert arm926.count(script, 1000) == one


@pytest.mark.parametrize("name", arm926.MEASURES)
def test_no_count_has_grown_by_more_than_a_tenth(name):
    recorded = json.loads(arm926.RECORD.read_text())[name]
    advice = "if that is worth it, run `python -m tests.benchmarks.arm926.counts --record`"
    assert arm926.MEASURES[name].count() <= 1.1 * recorded, advice
    if name == "cycle":  # here, since the same run has counted it
        assert brick.worst_cycle() <= 600_000


@pytest.mark.parametrize("target", ["ev3", "pi", "pi64"])
def test_the_estimate_holds_for_a_network_that_it_was_not_fitted_to(target):
    table = compile("cuba", neurons=150)
    rate_hz = 1000 * np.average(fit.firing(table), weights=[120, 30])
    estimated = estimate(table, target, rate_hz)["instructions_per_tick"]
    advice = "fit it again with `python -m tests.benchmarks.arm926.fit`"
    assert estimated == pytest.approx(fit.counted([table], target)[0], rel=0.2), advice


@pytest.mark.parametrize(("net", "parameters"), [("bdm", {}), ("cuba", {"neurons": 150})])
def test_the_memory_estimate_is_near_the_heap_that_micropython_uses(net, parameters):
    table = compile(net, **parameters)
    used = int(arm926.emulate(HEAP, files={"net.snn": table}).stdout)
    assert estimate(table, "ev3")["ram_bytes"] == pytest.approx(used, rel=0.3)
