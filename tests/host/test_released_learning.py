"""What earlier releases compiled, logged and learned still opens, and still serves."""

import json

import pytest

from spikelet import Agent, Network, compile, replay, simulate
from spikelet.simulation.scenarios import find
from spikelet_firmware.circuits.drosdecma import APPROACH, AVOID, Fly
from spikelet_firmware.engines import NAMES
from spikelet_shared import snn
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
    "agent": "03baf3e9",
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
        table = find(f"gym:{path.stem}" if "-v" in path.stem else path.stem).table()
    net = Network(table)
    net.load(path)
    assert net.machine.save() == path.read_bytes() != Network(table).machine.save()


@second("logs/*.snnlog")
@pytest.mark.parametrize("engine", NAMES[:1] + NAMES[-1:])
def test_a_log_of_the_second_release_replays(path, engine):
    verdict = replay(path, engine)
    assert verdict.identical and verdict.ticks > 0 and not verdict.truncated


@second("tables/*.snn")
def test_a_table_of_the_second_release_opens_whole_and_runs_as_it_did(path):
    assert snn.encode(snn.decode(path.read_bytes())) == path.read_bytes()
    assert driven(Network(path)) == ENDINGS[path.stem]


def test_an_agent_that_the_second_release_compiled_acts_and_learns_as_it_did():
    assert steered(Network(SECOND / "tables/cart.snn"), Agent) == ENDINGS["agent"]


def driven(net):
    for population in net.machine.table.populations:
        net.inject(population.name, 1.5)
    net.run(50)
    return net.state_hash()


def steered(net, kind):
    agent, observed = kind(net), json.loads(net.machine.table.about)["agent"]["observations"]
    for step in range(300):
        action = agent.step([step * (i + 3) % 11 / 10 for i in range(len(observed))], step % 3)
        if action == agent.actions[0] and not step % 7:
            agent.end(-1)
    return net.state_hash()
