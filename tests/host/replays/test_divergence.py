import random

import pytest

from spikelet import Network, Spec, compile, replay
from spikelet.crosstest.generated import exercise, random_table
from spikelet.replays.comparison import compare
from spikelet_firmware import engines
from spikelet_firmware.engines import known_answer
from spikelet_shared import log
from tests.logs import read_entries, write_entries

TICKS = 1200


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    spec = Spec(seed=3)
    spec.population("cells", model="lif", size=6, tau_ms=10, v_threshold=1, refractory_ms=2)
    spec.population("out", model="izhikevich", size=4, a=0.02, b=0.2, c=-65, d=8, bias=6)
    spec.population("idle", model="lif", size=3, tau_ms=2, v_threshold=1)
    keys = {"connect": "all", "weight": 1, "synapse": {"exponential_ms": 5}, "delay_ms": 3}
    spec.projection("cells", "out", name="learns", bounds=[0, 4], **keys)
    path = tmp_path_factory.mktemp("run") / "run.snnlog"
    net = Network(compile(spec))
    with net.record(path):
        net.inject("cells", [1.1, 1.3, 1.5, 2, 0, 3])
        while net.ticks < TICKS:
            net.first_spike("out", 40)
            net.run(25)
            net.count("out")
    return path


@pytest.fixture
def fault(monkeypatch):
    """Makes the python engine flip the lowest bit of one value, at the end of one tick."""
    sound = engines.choose("python")[1]

    def inject(tick, owner, variable, index):
        class Faulty(sound):
            def __init__(self, memory):
                super().__init__(memory)
                self.memory = memory

            def advance(self, clock, ticks, watched):
                done = super().advance(
                    clock, min(ticks, tick - clock) if clock < tick else ticks, watched
                )
                if clock + done == tick:
                    (span,) = (
                        s for s in self.memory.state if (s.owner, s.name) == (owner, variable)
                    )
                    span.view[index] ^= 1
                    for i, group in enumerate(self.memory.populations):
                        self.wake(i, 0, group.size)
                return done

        monkeypatch.setattr(known_answer, "passes", lambda *_: True)
        monkeypatch.setitem(engines._tried, "python", Faulty)

    return inject


@pytest.mark.parametrize(
    ("population", "size", "variable"),
    [("cells", 6, name) for name in ("v", "refractory", "input", "count")]
    + [("out", 4, name) for name in ("v", "u", "current 0", "count")],
)
def test_a_fault_of_one_bit_is_located_exactly(run, fault, population, size, variable):
    draw = random.Random(population + variable)
    for tick in (1, 1000, 1001, TICKS, *draw.sample(range(2, TICKS), 6)):
        neuron = draw.randrange(size)
        fault(tick, population, variable, neuron)
        (found,) = compare(run, None, "python").state
        assert (found.tick, found.population, found.neuron) == (tick, population, neuron)
        assert found.variable == variable


def test_a_fault_that_heals_before_the_next_hash_is_found(run, fault, cli):
    fault(345, "idle", "v", 2)
    assert replay(run, "python").identical
    outcome = cli("replay", run, "--against", "python")
    assert outcome.status == 1 and "tick 345" in outcome.out
    assert 'population "idle", neuron 2: v is 0 on' in outcome.out
    result = cli("replay", run, "--against", "python", "--json").json
    assert (result["identical"], result["diverged_at"]) == (False, 345)


def test_a_faulty_weight_names_its_synapse_in_physical_units(run, fault):
    fault(77, "learns", "weight", 9)
    (found,) = compare(run, None, "python").state
    assert (found.tick, found.projection, found.synapse) == (77, "learns", (2, 1))
    assert found.values == pytest.approx((1, 1), abs=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_sound_engines_never_part(seed, tmp_path, cli):
    net = Network(random_table(seed), seed)
    exercise(net, seed, steps=seed % 2 * 10)
    with net.record(tmp_path / "log"):
        exercise(net, seed + 1, steps=20)
    assert cli("replay", "log", "--engine", "python", "--against", "vector").status == 0
    assert cli("replay", "log", "--against", "python").status == 0


def test_a_log_alone_names_the_output_and_the_last_agreement(run, cli, tmp_path):
    entries = read_entries(run)
    [result for operation, _, result in entries if operation == log.COUNT][-1][0] += 1
    write_entries(tmp_path / "log", entries)
    outcome = cli("replay", "log")
    assert outcome.status == 1 and 'a spike count of "out" differs at tick 1,2' in outcome.out
    assert "last matched at tick 1,0" in outcome.out
