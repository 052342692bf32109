"""What follows a network's activity, and must change no bit: sleep, and the choice of engine."""

from random import Random

import numpy as np
import pytest

from spikelet import Network, Spec, compile
from spikelet_firmware import engines, runtime
from spikelet_firmware.engines import fallback

MODELS = [
    {"model": "lif", "tau_ms": 2, "v_threshold": 1, "refractory_ms": 30},
    {"model": "lif", "tau_ms": 3, "v_threshold": 1, "adaptation": 0.2, "adaptation_ms": 3},
    {"model": "if", "v_threshold": {"uniform": [1, 2]}},
    {"model": "izhikevich", "v_init": -70, "a": 0.5},
]


def sparse(keys, size=203):
    spec = Spec().population("in", size=size, model="source").population("n", size=size, **keys)
    spec.population("level", size=size, model="lif", tau_ms=0)
    few = {"probability": 1.5 / size}
    spec.projection("in", "n", connect="one-to-one", weight=20)
    spec.projection("in", "n", connect=few, weight=3, delay_ms={"uniform": [1, 4]})
    spec.projection("in", "level", connect=few, weight=1, synapse={"exponential_ms": 2})
    return compile(spec.projection("level", "n", connect=few, weight=1, graded=True))


@pytest.mark.parametrize("keys", MODELS)
def test_the_kernels_sleepers_wake_for_all_that_reaches_them(keys):
    table, slept, hashes = sparse(keys), 0, set()
    for engine in ("native", "python"):
        net, rng = Network(table, engine=engine), Random(0)
        for turn in range(30):
            neuron = rng.randrange(203)
            net.inject("in", {neuron: 1})
            net.inject("n", rng.choice((0, 1.5)), rng.randrange(3))
            net.run(1)
            net.inject("in", 0, neuron)
            if turn == 10:
                net.play({"n": np.ones((2, 203))})
            if turn == 20:
                net.machine.restore(net.machine.snapshot())
            net.run(rng.randrange(40))
            slept += net.machine.populations[1].schedule.view[0] > 0
        hashes.add(net.state_hash())
    assert len(hashes) == 1 and slept > 10


def test_the_hosts_short_cuts_do_and_log_what_the_runtime_does(tmp_path):
    table, logs = compile("cuba", neurons=100), []
    values = np.random.default_rng(0).normal(0, 30, (5, 20))
    for kind in (Network, runtime.Network):
        net = kind(table)
        with net.record(str(tmp_path / "log")):
            for row in values:
                for value in (row, row.tolist(), row.astype(int), row[0], 1e30, 0, {3: -2.5}):
                    net.inject("inhibitory", value)
                    net.inject("excitatory", 40, 7)
                    net.first_spike("inhibitory", 3)
                    net.run(2)
        logs.append((tmp_path / "log").read_bytes())
    assert logs[0] == logs[1]


@pytest.fixture
def no_kernel(monkeypatch):
    monkeypatch.setattr(engines, "_tried", {"native": "no kernel suits this machine"})


@pytest.mark.parametrize(("name", "first"), [("cpg", "python"), ("cuba", "vector")])
def test_without_a_kernel_the_first_engine_goes_by_size(name, first, no_kernel):
    assert Network(compile(name)).engine == first


@pytest.mark.parametrize("quicker", ["python", "vector"])
def test_without_a_kernel_the_quicker_engine_does_most_ticks(quicker, no_kernel, monkeypatch):
    table = compile("cuba", neurons=100, inputs=20)
    clock, ticks = [0.0], {"python": 0, "vector": 0}

    def timed(name):
        class Timed(fallback.ENGINES[name]):
            def advance(self, *arguments):
                done = super().advance(*arguments)
                clock[0] += done * (1 if name == quicker else 3) / 1000
                ticks[name] += done
                return done

        return Timed

    monkeypatch.setattr(fallback, "ENGINES", {name: timed(name) for name in ticks})
    monkeypatch.setattr(fallback, "now", lambda: clock[0])
    net, right = Network(table), Network(table, engine="vector")
    for _ in range(10):
        net.run(90)
        right.run(90)
    assert net.state_hash() == right.state_hash()
    assert min(ticks.values()) > 0 and ticks[quicker] > 750
