"""The vector kernels' quicker ways, at the edges of where they may be taken."""

from random import Random

import numpy as np
import pytest

from spikelet import Network, Spec, compile
from spikelet_firmware.engines import native, shortcuts

FAST, SLOW = {"exponential_ms": 3}, {"exponential_ms": 11}
LIF = {"model": "lif", "tau_ms": 10, "v_threshold": 1, "refractory_ms": 2}
PACKED = {
    "one decay": (LIF, [FAST]),
    "two decays": (LIF | {"reset": "subtract"}, [FAST, SLOW]),
    "kicks": (LIF | {"v_reset": -0.5}, ["delta"]),
    "no leak": ({"model": "if", "v_threshold": 1, "reset": "subtract"}, ["delta"]),
    "no synapse": (LIF, []),
}
EDGES = [0, 1, 2, 100, 8191, 16383, 16384, 32765, 32766, 32767, 32768, 32769, 70000]


def network(keys, synapses, size):
    spec = Spec().population("n", size=size, **keys)
    for sign, synapse in zip((1, -1), synapses, strict=False):
        spec.projection("n", "n", connect={"probability": 0.2}, weight=sign / 2, synapse=synapse)
    return compile(spec)


@pytest.mark.parametrize("size", [9, 16, 27, 50])
@pytest.mark.parametrize("kind", PACKED)
def test_sixteen_bits_give_way_where_a_value_outgrows_them(kind, size):
    table, ends = network(*PACKED[kind], size), []
    for engine in ("native", "python"):
        net, rng = Network(table, engine=engine), Random(size)
        (group,) = net.machine.populations
        assert shortcuts.packing(group)
        spans = [group.drive, group.variables[0], *(channel.inlet for channel in group.channels)]
        ends.append([])
        for _ in range(150):
            spread = rng.choice((0, 3, 9000))
            for span in spans:
                for i in range(size):
                    span.view[i] = rng.randint(-spread, spread)
            for span in rng.sample(spans, rng.choice((1, 1, 2))):
                span.view[size - 1 - rng.randrange(9)] = rng.choice((1, -1)) * rng.choice(EDGES)
            net.machine.refresh()
            group.blind_ticks.view[0] = 9
            net.run(2)
            ends[-1].append(net.state_hash())
        assert sum(net.count("n")) > 20
    assert ends[0] == ends[1]


@pytest.mark.parametrize(
    "keys",
    [{"tau_ms": 200}, {"v_floor": -1}, {"noise": 0.1}, {"v_threshold": {"uniform": [1, 2]}}],
)
def test_what_sixteen_bits_cannot_do_is_not_packed(keys):
    (group,) = Network(network(LIF | keys, [FAST], 16)).machine.populations
    assert not shortcuts.packing(group)


@pytest.mark.parametrize("way", ["inject", "dict", "play", "restore"])
def test_a_busy_population_without_input_notices_when_it_gets_some(way):
    spec = Spec().population("n", size=40, v_rest=1.1, v_reset=0, v_init={"uniform": [0, 1]}, **LIF)
    nets = [Network(compile(spec), engine=engine) for engine in ("native", "python")]
    for net in nets:
        other = net.copy()
        other.inject("n", 2, 39)
        net.run(5)
        assert not any(net.machine.populations[0].drive.view)
        if way == "play":
            net.play({"n": np.full((3, 40), 2)})
        elif way == "restore":
            net.machine.restore(other.machine.snapshot())
        else:
            net.inject("n", {39: 2} if way == "dict" else 2)
        net.run(9)
    assert nets[0].state_hash() == nets[1].state_hash()


@pytest.mark.parametrize("share", [0.003, 0.05, 0.3])
def test_more_rows_than_the_pool_holds_all_arrive(share):
    spec = Spec().population("in", size=400, model="source", rate_hz=700)
    spec.population("n", size=500, model="lif", tau_ms=10, v_threshold=1, bias=1.1)
    table = compile(spec.projection("in", "n", connect={"probability": share}, weight=0.01))
    nets = [Network(table, engine=engine) for engine in ("native", "vector")]
    for net in nets:
        net.run(6)
    assert shortcuts._pooled_length(nets[0].machine.projections[0])
    assert nets[0].state_hash() == nets[1].state_hash()


@pytest.mark.parametrize("kind", PACKED)
def test_a_steady_few_are_stepped_blindly_and_the_same(kind):
    keys, synapses = PACKED[kind]
    spec = Spec().population("n", size=403, **keys)
    for synapse in synapses:
        spec.projection("n", "n", connect="one-to-one", weight=0.5, synapse=synapse)
    nets, blind = [Network(compile(spec), engine=engine) for engine in ("native", "python")], 0
    for net in nets:
        rng = Random(0)
        active = [402, *rng.sample(range(400), 10)]
        net.inject("n", dict.fromkeys(active, 1.3))
        for _ in range(60):
            net.inject("n", rng.choice((0, 1.2, 1.7, 1.7, 1.7, 5)), rng.choice(active))
            net.run(rng.randrange(9))
            blind += net.machine.populations[0].blind_ticks.view[0] < 0
    assert nets[0].state_hash() == nets[1].state_hash()
    assert blind > 20 or native.KERNEL != "x86_64-wide"
