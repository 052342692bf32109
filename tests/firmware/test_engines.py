import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spikelet import Network, Spec, SpikeletError, compile
from spikelet.generated import exercise, random_table
from spikelet_firmware import engines
from spikelet_firmware.engines import known_answer, python
from spikelet_firmware.memory import EPOCH


@settings(max_examples=250)
@given(st.integers(0, 10**9))
def test_engines_end_in_the_same_state(seed):
    table = random_table(seed)
    hashes = set()
    for engine in engines.NAMES:
        net = Network(table, engine=engine)
        exercise(net, seed)
        hashes.add(net.state_hash())
    assert len(hashes) == 1


def test_random_networks_do_reach_the_hard_cases():
    clamped = learned = 0
    for seed in range(40):
        net = Network(random_table(seed))
        before = net.machine.save()
        exercise(net, seed)
        clamped += bool(net.clamps())
        learned += net.machine.save() != before
    assert clamped > 20 and learned > 20


def test_the_python_engine_gives_the_known_answer():
    assert known_answer.answer(python.Engine) == known_answer.EXPECTED


def test_native_is_the_default():
    assert Network(compile("bdm")).engine == "native"


def test_an_engine_that_fails_the_known_answer_is_passed_over(monkeypatch, capsys):
    from spikelet_firmware.engines import native

    monkeypatch.setattr(engines, "_tried", {})
    monkeypatch.setattr(native.Engine, "advance", lambda self, clock, ticks, watched: ticks)
    assert engines.choose()[0] == engines.NAMES[1]
    assert "native engine cannot run here: it fails its known-answer" in capsys.readouterr().err
    with pytest.raises(SpikeletError, match="known-answer"):
        engines.choose("native")


@pytest.mark.parametrize("keys", [{"model": "izhikevich"}, {"model": "lif", "tau_ms": 50}])
def test_neurons_come_to_an_exact_rest_and_sleep(keys):
    spec = Spec().population("in", size=1, model="source").population("n", size=20, **keys)
    spec.projection("in", "n", weight={"uniform": [-30, 30]}, synapse={"alpha_ms": 8})
    net = Network(compile(spec), engine="python")
    net.inject("in", 1)
    net.run(3)
    net.inject("in", 0)
    net.run(20)
    assert net.machine.engine.neurons[1].total == 20
    net.run(2000)
    assert net.machine.engine.neurons[1].total == 0


@pytest.mark.parametrize("engine", engines.NAMES)
def test_stdp_pairs_spikes_across_the_end_of_an_epoch(engine):
    spec = Spec().population("pre", size=1, model="source", rate_hz=100)
    spec.population("post", size=1, model="if", v_threshold=1, bias=0.07)
    rule = {"potentiation": 1e-4, "depression": 5e-5}
    table = compile(spec.projection("pre", "post", weight=0.01, bounds=[0, 0.05], stdp=rule))
    early, late = Network(table, engine=engine), Network(table, engine=engine)
    late.machine.clock = EPOCH - 95
    early.run(200)
    late.run(200)
    assert late.ticks == EPOCH + 105
    assert late.weights("pre->post") == early.weights("pre->post")
    assert early.weights("pre->post")[0] > 0.0105
