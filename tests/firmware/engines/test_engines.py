import os
import subprocess
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spikelet import Network, Spec, SpikeletError, compile
from spikelet.crosstest.generated import exercise, random_table
from spikelet_firmware import engines
from spikelet_firmware.memory import EPOCH
from spikelet_shared.fixed import COUNT_MAX
from tests.targets import interpreter

ROOT = Path(__file__).parents[3]


@settings(max_examples=150)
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
    clamped = learned = carried = 0
    for seed in range(40):
        net = Network(random_table(seed))
        before = net.machine.save()
        exercise(net, seed)
        clamped += bool(net.clamps())
        learned += net.machine.save() != before
        carried += any(projection.carried.size for projection in net.machine.projections)
    assert clamped > 20 and learned > 20 and carried > 10


def test_native_is_the_default():
    assert Network(compile("bdm")).engine == "native"


def test_an_engine_that_fails_the_known_answer_is_passed_over(monkeypatch, capsys):
    from spikelet_firmware.engines import native

    monkeypatch.setattr(engines, "_tried", {})
    monkeypatch.setattr(engines, "_passed", set())
    monkeypatch.setattr(native.Engine, "advance", lambda self, clock, ticks, watched: ticks)
    assert engines.choose()[0] == engines.NAMES[1]
    assert "native engine cannot run here: it fails its known-answer" in capsys.readouterr().err
    with pytest.raises(SpikeletError, match="known-answer"):
        engines.choose("native")


@pytest.mark.parametrize(
    ("ulab", "reason"),
    [
        (None, "no module named 'ulab'"),
        ("class numpy:\n itemsize = 4\n zeros = lambda size: numpy", "32-bit floats"),
        ("class numpy:\n itemsize = 8\n zeros = lambda size: numpy", "has no attribute"),
    ],
)
def test_micropython_without_a_usable_ulab_falls_through_to_python(ulab, reason, tmp_path):
    if ulab:
        (tmp_path / "ulab.py").write_text(ulab)
    script = tmp_path / "choose.py"
    script.write_text(
        "from spikelet_firmware import engines\nprint(engines.choose()[0], engines.choose()[0])"
    )
    path = f"{ROOT / 'shared'}:{ROOT / 'firmware'}:{tmp_path}"
    done = subprocess.run(
        [interpreter("micropython"), script],
        env=os.environ | {"MICROPYPATH": path},
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout == "python python\n"
    (notice,) = done.stderr.splitlines()
    assert reason in notice and notice.endswith("the python engine takes over")


def test_populations_that_share_an_array_are_lesioned_apart():
    table = compile("cuba", neurons=200)
    nets = [Network(table, engine=engine) for engine in ("vector", "native")]
    for silent in (False, True, False):
        for net in nets:
            net.lesion("excitatory", silent)
            net.run(60)
        assert len(nets[0].machine.engine.blocks[0].populations) == (1 if silent else 2)
        assert nets[0].state_hash() == nets[1].state_hash()
    assert sum(nets[0].count("excitatory")) > 0


@pytest.mark.parametrize("engine", engines.NAMES)
def test_counts_stop_at_their_limit(engine):
    net = Network(compile(Spec().population("in", size=1, model="source")), engine=engine)
    net.machine.populations[0].counts.view[0] = COUNT_MAX - 2
    net.inject("in", 1)
    net.run(5)
    assert net.count("in") == [COUNT_MAX]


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
