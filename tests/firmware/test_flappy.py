import pytest

from spikelet import Network, simulate
from spikelet.papers import hh_flappy
from spikelet.scenarios import find
from spikelet_firmware.tasks import flappy
from spikelet_firmware.vision.flappy import PIXELS, Sight


def sight(d, speed=0, gap=200):
    return Sight(gap + d, speed, gap, 50)


def scores(result):
    return [game["score"] for game in result["episodes"]]


@pytest.mark.parametrize("task", ["flappy", "flappy-gym"])
def test_the_network_fits_the_retina_and_the_state(task):
    net = Network(find(task).table())
    assert (net.size("motion_out"), net.size("cortex")) == (PIXELS, flappy.FEATURES)


@pytest.mark.parametrize("d", [-400, -54, -1.5, 0, 20, 54, 400])
@pytest.mark.parametrize("speed", [-80, -9, 0, 15])
def test_any_sight_has_a_state(d, speed):
    cells = flappy.state(sight(d, speed))
    assert sum(cells.values()) == pytest.approx(1)
    assert all(0 <= cell < flappy.FEATURES and 0 <= one <= 1 for cell, one in cells.items())
    assert cells == flappy.state(sight(d, speed, gap=150))


def test_the_reward_follows_the_two_rules_and_favours_neither_side():
    def reward(was, d):
        return flappy.reward(sight(was), sight(d))

    assert reward(20, 20) > 0 > reward(50, 50)
    assert reward(20, 14) > reward(20, 20) > reward(20, 26)
    assert reward(20, 14) == reward(-20, -14)
    assert flappy.reward(sight(-60, gap=260), sight(0)) == reward(0, 0)  # only the gap is new


def test_the_bird_learns_and_its_log_replays(cli, tmp_path):
    log, game = tmp_path / "game.snnlog", {"seed": 1000, "options": {"world.pipes": 5}}
    assert scores(simulate("flappy", episodes=3, log=log, **game))[-1] == 5
    assert max(scores(simulate("flappy", episodes=3, learning=False, **game))) < 3
    assert cli("replay", log, "--json").json["identical"]


@pytest.mark.parametrize("lesion", ["motion_out", "gpi"])
def test_it_cannot_play_without_spikes(lesion):
    result = simulate("flappy", seed=1000, episodes=3, lesions=[lesion], options={"world.pipes": 5})
    assert max(scores(result)) < 3


def test_it_learns_that_the_buttons_are_swapped():
    scenario = find("flappy", options={"world.pipes": 5})
    net, world = Network(scenario.table(), 1000), scenario.world(1000)
    for episode in range(3):
        game = world.start(episode)
        game.act = lambda action, act=game.act: act(1 - action)
        flappy.run(net, game)
    assert world.outcome()["score"] == 5


def test_it_learns_under_gravity_and_its_log_replays(cli, tmp_path):
    pytest.importorskip("flappy_bird_gymnasium")
    log, learned = tmp_path / "game.snnlog", tmp_path / "learned"
    game = {"seed": 1000, "options": {"world.pipes": 2}}
    played = scores(simulate("flappy-gym", episodes=40, save=learned, **game))
    assert sum(played[:5]) == 0 and sum(played[-5:]) >= 6
    simulate("flappy-gym", episodes=1, load=learned, log=log, **game)
    assert cli("replay", log, "--json").json["identical"]


def test_the_paper_plays_as_sim_does():
    options = {"world.pipes": 2}
    played = simulate("flappy", seed=1001, episodes=4, learning=False, options=options)
    assert hh_flappy.scores("flappy", 4, 1001, pipes=2, learning=False) == scores(played)


def test_a_rate_out_of_range_is_bad_input(cli):
    outcome = cli("sim", "flappy", "--set", "task.rate=2")
    assert outcome.status == 2 and "task.rate: must be from 0 to 1" in outcome.err
