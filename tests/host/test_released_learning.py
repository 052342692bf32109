"""What each built-in task learned under the last release still loads, and still serves."""

import pytest

from spikelet import Network, simulate
from spikelet.simulation.scenarios import find
from spikelet_firmware.circuits.drosdecma import APPROACH, AVOID, Fly
from tests.released import RELEASED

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
