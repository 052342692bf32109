"""What earlier releases compiled, logged and learned still opens, and still serves."""

import json
from random import Random

import pytest

from spikelet import Agent, Network, SpikeletError, compile, replay, simulate
from spikelet.simulation.scenarios import find
from spikelet_firmware import engines
from spikelet_firmware.circuits.drosdecma import APPROACH, AVOID, Fly
from spikelet_firmware.engines import NAMES
from spikelet_firmware.inputs import to_steps
from spikelet_firmware.machine import Machine, hash_text
from spikelet_shared import snn
from tests.firmware.learner.test_agent import steer
from tests.released import RELEASED, SECOND

TASKS = (
    *("window", "obstacle", "cue-learning", "window-conflict", "obstacle-conflict"),
    *("flappy", "flappy-gym", "colour-match"),
)


def learned(task):
    return RELEASED / "learned" / f"{task}.snnw"


def loaded(task):
    net = Network(find(task).table())
    net.load(learned(task))
    return net


@pytest.mark.parametrize("task", TASKS)
def test_it_loads(task):
    assert loaded(task).machine.save() != Network(find(task).table()).machine.save()


@pytest.mark.parametrize("learning", [True, False])
def test_the_colours_are_right_from_the_first_three_blocks(learning):
    result = simulate("colour-match", seed=1, load=learned("colour-match"), learning=learning)
    assert result["episodes"][0]["success"] and result["episodes"][0]["steps"] < 4 * 333


def test_the_fly_still_avoids_what_was_punished():
    fly = Fly(loaded("cue-learning"))
    green, blue = [0, 10, 0, 10, 0], [0, 0, 10, 0, 10]
    assert (fly.choose(green, blue), fly.choose(blue, green)) == (APPROACH, AVOID)


@pytest.mark.slow
@pytest.mark.parametrize("task", ["flappy", "flappy-gym"])
def test_the_bird_still_flies(task):
    if task == "flappy-gym":
        pytest.importorskip("flappy_bird_gymnasium")
    game = {"episodes": 2, "learning": False, "options": {"world.pipes": 2}}
    games = simulate(task, seed=1, load=learned(task), **game)["episodes"]
    assert [game["score"] for game in games] == [2, 2]


def test_a_fly_that_the_release_compiled_still_learns():
    fly = Fly(Network(RELEASED / "drosdecma.snn"))
    green, blue = [0, 10, 0, 10, 0], [0, 0, 10, 0, 10]
    for safe, punished in ((green, blue), (blue, green)):
        fly.train(safe, punished)
        assert (fly.choose(safe, punished), fly.choose(punished, safe)) == (APPROACH, AVOID)


# The second release's own results of `driven` and `steered`.
ENDINGS = {
    "cart": "ef209a2e",
    "drosdecma": "de729b40",
    "gate-run": "0ac3482d",
    "hh-ganglia": "39cbc5cc",
    "kinds": "c6a4ae19",
    "line": "e3e71317",
}


SPANS = {  # of the readings in choices.json
    "cart": [1],
    "CartPole-v1": [1, 1, 0.1, 1],
    "Pendulum-v1": [1, 1, 8],
    "FrozenLake-v1": [],
    "gate-run": [0.5, 0.4],
    "line-follow": [100, 30],
    "ev3-agent": [1, 0.3],
    "drone-agent": [1],
}


def second(pattern):
    return pytest.mark.parametrize("path", sorted(SECOND.glob(pattern)), ids=lambda path: path.stem)


@second("learned/*.snnw")
def test_what_the_second_release_learned_loads_whole(path):
    if path.stem == "cart":
        table = compile(SECOND / "cart.toml")
    elif (SECOND / path.stem).is_dir():
        table = find(str(SECOND / path.stem)).table()
    else:
        table = find(f"gym:{path.stem}" if "-v" in path.stem else path.stem).table(path)
    net = Network(table)
    net.load(path)
    if path.stem in SPANS:  # whose weights are carried over into a learner
        assert agreement(net, path.stem) >= 0.95
    else:
        assert net.machine.save() == path.read_bytes() != Network(table).machine.save()


@second("logs/*.snnlog")
@pytest.mark.parametrize("engine", NAMES[:1] + NAMES[-1:])
def test_a_log_of_the_second_release_replays(path, engine):
    verdict = replay(path, engine)
    assert verdict.identical and verdict.ticks > 0 and not verdict.truncated


@second("tables/*.snn")
def test_a_table_of_the_second_release_opens_whole_and_runs_as_it_did(path):
    assert snn.encode(snn.decode(path.read_bytes())) == path.read_bytes()
    assert driven(Machine(snn.decode(path.read_bytes()), engines.choose()[1])) == ENDINGS[path.stem]


@pytest.mark.parametrize("source", ["tables/cart.snn", "cart.toml"])
def test_an_agent_of_the_second_release_goes_on(source, tmp_path):
    net = Network(SECOND / source)
    with net.record(tmp_path / "on.snnlog"):
        net.load(SECOND / "learned/cart.snnw")
        agent = Agent(net)
        assert steer(agent, 60) < 0.15
        assert steer(agent, 900, sign=-1) < 0.15
    assert replay(tmp_path / "on.snnlog").identical
    net.save(tmp_path / "on.snnw")
    again = Network(SECOND / source)
    again.load(tmp_path / "on.snnw")
    assert steer(Agent(again), 60, sign=-1) < 0.15
    assert steer(Agent(Network(SECOND / source)), 900) < 0.15


def test_another_agents_weights_of_the_second_release_are_refused():
    with pytest.raises(SpikeletError, match=r"cart\.snnw: its agent has other observations"):
        Network(SECOND / "kinds.toml").load(SECOND / "learned/cart.snnw")


def agreement(net, name):
    """With what that release's frozen agent chose at the same readings."""
    agent, rng, spans = Agent(net), Random(0), SPANS[name]
    agent.freeze()
    actions = [(-2,), (0,), (2,)] if agent.motors else agent.actions
    chosen = json.loads((SECOND / "choices.json").read_text())[name]
    alike = 0
    for n, choice in enumerate(chosen):
        seen = [round(rng.uniform(-span, span), 4) for span in spans] or n % 16
        alike += agent.step(seen) == (actions[choice] if agent.motors else choice)
    return alike / len(chosen)


def driven(machine):
    """As a log's replay runs it. A `Network` gives an agent's table a learner first."""
    for i, one in enumerate(machine.table.populations):
        level = to_steps(1.5, one.current_scale)
        machine.inject(i, [x for neuron in range(one.size) for x in (neuron, level)])
    machine.run(50)
    return hash_text(machine.hash())
