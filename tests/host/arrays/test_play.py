"""Arrays in, arrays out: the same bits as a loop over ticks, on every engine, and in a log."""

import copy
import pickle

import numpy as np
import pytest

from spikelet import Network, Spec, SpikeletError, compile, replay
from spikelet.arrays import kernel
from spikelet_firmware.engines import NAMES

POPULATIONS = ("eye", "cells", "out")


def table(**stdp):
    spec = Spec(seed=3)
    spec.population("eye", size=19, model="source", rate_hz=list(range(19)))
    spec.population("cells", size=5, model="izhikevich", noise=4, bias=2)
    spec.population("out", size=1, model="lif", tau_ms=5, v_rest=-60, v_threshold=-59)
    stdp = {"potentiation": 0.1, "depression": 0.1, **stdp}
    spec.projection("eye", "cells", weight=3, bounds=[0, 6], stdp=stdp, delay_ms=3)
    return compile(spec.projection("cells", "out", weight=2, synapse={"exponential_ms": 4}))


TABLE = table(forget_ms=20)  # which makes the machine keep house in the middle of a sample


def loop(net, inputs, ticks, injected):
    spikes, voltages = {name: [] for name in POPULATIONS}, {name: [] for name in POPULATIONS}
    for tick in range(ticks + 1):
        for name, rows in inputs.items():
            net.inject(name, rows[tick].tolist() if tick < len(rows) else injected.get(name, 0))
        if tick < ticks:
            net.run(1)
            for name, group in zip(POPULATIONS, net.machine.populations, strict=True):
                spikes[name].append([i in group.spikes() for i in range(group.size)])
                voltages[name].append(net.voltages(name))
    return spikes, voltages


def stimuli(*front, dtype=np.float64):
    rng = np.random.default_rng(1)
    eye = rng.uniform(-0.2, 1.1, (*front, 70, 19))  # beyond 1 a source clamps
    return {"eye": eye.astype(dtype), "cells": rng.normal(0, 9, (*front, 40, 5)).astype(dtype)}


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("engine", NAMES)
def test_play_is_a_loop_of_inject_and_run(engine, dtype):
    net, twin = Network(TABLE, engine=engine), Network(TABLE, engine="python")
    for each in net, twin:
        each.inject("cells", 7)
        each.run(5)
    activity = net.play(stimuli(dtype=dtype), 90, voltages=POPULATIONS)
    spikes, voltages = loop(twin, stimuli(dtype=dtype), 90, {"cells": 7})
    for name in POPULATIONS:
        assert activity.spikes[name].tolist() == spikes[name] and activity.counts(name).any()
        assert activity.voltages[name].tolist() == voltages[name]
    assert net.state_hash() == twin.state_hash() and net.clamps()["eye"]


@pytest.mark.parametrize("logged", [False, True])
@pytest.mark.parametrize("engine", NAMES)
def test_a_batch_is_rest_and_play_for_each_sample(engine, logged, tmp_path):
    net, twin, inputs = Network(TABLE, engine=engine), Network(TABLE), stimuli(3)
    recorder = logged and net.record(tmp_path / "batch.snnlog")
    activity = net.play_batch(inputs, 75, voltages="out")
    for i in range(3):
        twin.rest()
        spikes, voltages = loop(twin, {name: rows[i] for name, rows in inputs.items()}, 75, {})
        assert activity.spikes["cells"][i].tolist() == spikes["cells"]
        assert activity.voltages["out"][i].tolist() == voltages["out"]
    assert net.state_hash() == twin.state_hash()
    if recorder:
        recorder.close()
        verdict = replay(tmp_path / "batch.snnlog", "python")
        assert (verdict.identical, verdict.state_hash) == (True, net.state_hash())


def test_a_long_play_is_the_same_with_a_log(tmp_path):
    net, twin = Network(TABLE), Network(TABLE)
    with net.record(tmp_path / "long.snnlog"):
        logged = net.play({"eye": 0.3}, 2500)
    assert (logged.spikes["out"] == twin.play({"eye": 0.3}, 2500).spikes["out"]).all()
    assert replay(tmp_path / "long.snnlog").state_hash == twin.state_hash()


@pytest.mark.parametrize("ticks", [100, 200])
def test_neurons_that_fell_asleep_under_an_input_notice_its_end(ticks):
    net = Network(Spec().population("meter", size=300, model="lif", tau_ms=1))
    for given in 1, np.ones((100, 1)):
        net.play(given, ticks)
        net.run(100)
        assert net.voltages("meter") == [0] * 300


def test_the_kernel_plays_without_calling_back(monkeypatch):
    net = Network(TABLE, engine="native")
    assert kernel.entry()
    for name in "inject", "rest":
        monkeypatch.setattr(net.machine, name, None)
    monkeypatch.setattr(net.machine.engine, "advance", None)
    assert net.play_batch(stimuli(4)).counts("out").all()


@pytest.mark.parametrize(
    "given",
    [
        np.ones((6, 19), bool),
        np.ones((6, 1), int),
        np.ones((19, 6)).T,
        np.ones((6, 1, 19), ">f4"),
        [[1] * 19] * 6,
        {"eye": 1},
        {"eye": np.ones(19)},
    ],
)
def test_each_way_of_writing_an_input(given):
    assert Network(TABLE).play(given, 6).spikes["eye"].tolist() == [[True] * 19] * 6


def test_one_neuron_takes_a_plain_series_and_a_batch_steady_values():
    net = Network(Spec().population("one", size=1, model="source"))
    assert net.play([0, 1, 0, 1]).spikes["one"].ravel().tolist() == [False, True, False, True]
    assert net.play_batch([0.1, 0.5], 10).counts("one").tolist() == [[1], [5]]
    assert net.play_batch(np.ones((0, 5, 1))).spikes["one"].shape == (0, 5, 1)
    assert net.play(np.ones((0, 1))).spikes["one"].shape == (0, 1)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda net: net.play(np.ones((19, 6))), "transpose"),
        (lambda net: net.play(np.ones((2, 6, 19))), "play_batch"),
        (lambda net: net.play(np.ones(6)), "add an axis"),
        (lambda net: net.play({"eye": 1}), "ticks=100"),
        (lambda net: net.play(np.ones((6, 19)), 5), "cut it"),
        (lambda net: net.play(np.full((6, 19), np.nan)), "NaN"),
        (lambda net: net.play({"eyes": 1}, 5), 'no population "eyes"'),
        (lambda net: net.play("eye", np.ones((6, 19))), 'play\\({"eye": array'),
        (lambda net: net.play(ticks=10**9), "fewer populations"),
        (lambda net: net.play(ticks=5, spikes=3), "list of names"),
        (lambda net: net.play(ticks=0).voltages["out"], "voltages=\\["),
        (lambda net: net.play_batch({"eye": 1}, 5), "use play"),
        (lambda net: net.play_batch({"eye": np.ones((2, 19)), "out": [1] * 3}, 5), "same number"),
    ],
)
def test_a_bad_call_says_what_to_do_and_changes_nothing(call, words):
    net = Network(TABLE)
    with pytest.raises(SpikeletError, match=words):
        call(net)
    assert net.state_hash() == Network(TABLE).state_hash()


@pytest.mark.parametrize(
    "clone", [Network.copy, copy.copy, copy.deepcopy, lambda net: pickle.loads(pickle.dumps(net))]
)
def test_a_copy_goes_on_alike_and_by_itself(clone, tmp_path):
    net = Network(TABLE, seed=9)
    with net.record(tmp_path / "first.snnlog"):
        net.play(stimuli())
        twin, before = clone(net), net.state_hash()
        with twin.record(tmp_path / "second.snnlog"):
            ahead = pickle.loads(pickle.dumps(twin.play(stimuli())))
        assert net.state_hash() == before
        assert (net.play(stimuli()).spikes["cells"] == ahead.spikes["cells"]).all()
    for name in "first", "second":
        assert replay(tmp_path / f"{name}.snnlog").state_hash == twin.state_hash()
