"""The kernel without vectors, as the brick has it, built for this machine."""

from random import Random

import pytest

from firmware import build_kernels
from spikelet import Network, Spec, compile
from spikelet.crosstest.generated import exercise, random_table
from spikelet_firmware.engines import native
from tests.benchmarks.arm926 import bdm

pytestmark = pytest.mark.slow
CALLS = {"advance": "ppppiii", "inject": "ppppipi", "change": "ppppiiiiiii", "reward": "ppppiii"}


@pytest.fixture(scope="module", autouse=True)
def scalar(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kernel")
    build_kernels.build("local.so", "native", "baseline", 1, folder)
    Network(compile("cpg"))  # so that the usual kernel has had its known-answer test
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(native, "VECTORS", False)
        patch.setattr(native.Engine, "vectors", False)
        for name, signature in CALLS.items():
            function = native._function(str(folder / "local.so"), f"spikelet_{name}", signature)
            patch.setattr(native, f"_{name}", function)
        yield


def both(table):
    return [Network(table, engine=engine) for engine in ("native", "python")]


@pytest.mark.parametrize("taus", [[10], [5, 40]])
def test_duplicates_part_whenever_something_reaches_one(taus):
    spec = Spec().population("in", size=6, model="source")
    spec.population("n", size=60, model="izhikevich", bias=4)
    for tau, weight in zip(taus, (9, -390), strict=False):
        few = {"probability": 0.1}
        spec.projection("in", "n", connect=few, weight=weight, synapse={"exponential_ms": tau})
    hashes, kinds = [], set()
    for net in both(compile(spec)):
        rng = Random(0)
        hashes.append([])
        for turn in range(120):
            net.inject("in", {rng.randrange(6): rng.choice((0, 0, 0, 1))})
            net.run(rng.randrange(3))
            net.inject("in", 0)
            net.inject("n", rng.choice((0, 0, 7, -300, 1e9)), rng.randrange(4))
            net.run(rng.randrange(9))
            kinds.add(-net.machine.populations[1].schedule.view[0])
            hashes[-1].append(net.state_hash())
            if turn % 20 == 19:
                net.rest()
        assert net.clamps() and min(net.count("n")) > 0
    assert hashes[0] == hashes[1]
    assert len(kinds & set(range(1, 30))) > 5


def test_the_bdm_snn_learns_the_same():
    nets = both(compile("bdm"))
    for net in nets:
        bdm.learn(net, 15)
    assert nets[0].state_hash() == nets[1].state_hash()


def test_random_networks_end_in_the_same_state():
    for seed in range(100, 130):
        nets = both(random_table(seed))
        for net in nets:
            exercise(net, seed)
        assert nets[0].state_hash() == nets[1].state_hash(), seed
