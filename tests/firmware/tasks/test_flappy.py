import pytest

from spikelet import Network, simulate
from spikelet.papers.hh_ganglia import flappy as hh_flappy
from spikelet.simulation.scenarios import find
from spikelet_firmware.tasks import flappy
from spikelet_firmware.vision.flappy import PIXELS, Sight


def sight(d, speed=0, gap=200):
    return Sight(gap + d, speed, gap, 50, 33)


def scores(result):
    return [game["score"] for game in result["episodes"]]


@pytest.mark.parametrize("task", ["flappy", "flappy-gym"])
def test_the_network_fits_the_retina_and_the_state(task):
    net = Network(find(task).table())
    assert (net.size("motion_out"), net.size("cortex")) == (PIXELS, flappy.FEATURES)


@pytest.mark.parametrize("d", [-400, -80, -1.5, 0, 80, 400])
@pytest.mark.parametrize("speed", [-80, -9, 0, 15])
def test_any_sight_has_a_state(d, speed):
    cells = flappy.state(sight(d, speed))
    assert sum(cells.values()) == pytest.approx(1)
    assert all(0 <= cell < flappy.FEATURES and 0 <= one <= 1 for cell, one in cells.items())
    assert cells == flappy.state(sight(d, speed, gap=150))


def test_the_reward_follows_the_two_rules_and_favours_neither_side():
    above, below = ([flappy.reward(sight(side * d)) for d in (0, 20, 50, 90)] for side in (-1, 1))
    assert above == below
    assert above[0] > above[1] > 0 > above[2] > above[3]


def test_the_bird_learns_and_its_log_replays(cli, tmp_path):
    log, learned = tmp_path / "game.snnlog", tmp_path / "learned"
    game = {"seed": 1000, "options": {"world.pipes": 4}}
    assert sum(scores(simulate("flappy", episodes=14, save=learned, **game))[-8:]) >= 24
    assert sum(scores(simulate("flappy", episodes=14, learning=False, **game))[-8:]) <= 8
    for lesion in ("motion_out", "gpi"):  # what it has learned is no use without their spikes
        hurt = simulate("flappy", episodes=3, load=learned, lesions=[lesion], **game)
        assert sum(scores(hurt)) <= 3
    simulate("flappy", episodes=1, load=learned, log=log, **game)
    assert cli("replay", log, "--json").json["identical"]


def test_it_learns_just_as_well_with_the_buttons_swapped():
    scenario = find("flappy", options={"world.pipes": 4})
    net, world, played = Network(scenario.table(), 1000), scenario.world(1000), []
    for episode in range(14):
        game = world.start(episode)
        game.act = lambda action, act=game.act: act(1 - action)
        flappy.run(net, game)
        played.append(world.outcome()["score"])
    assert sum(played[-3:]) >= 9


def test_it_learns_under_gravity_and_its_log_replays(cli, tmp_path):
    pytest.importorskip("flappy_bird_gymnasium")
    log, learned = tmp_path / "game.snnlog", tmp_path / "learned"
    game = {"seed": 1000, "options": {"world.pipes": 2}}
    played = scores(simulate("flappy-gym", episodes=50, save=learned, **game))
    assert sum(played[:5]) <= 1 and sum(played[-5:]) >= 6
    simulate("flappy-gym", episodes=1, load=learned, log=log, **game)
    assert cli("replay", log, "--json").json["identical"]


def test_the_paper_plays_as_sim_does():
    options = {"world.pipes": 2}
    played = simulate("flappy", seed=1001, episodes=4, learning=False, options=options)
    assert hh_flappy.scores("flappy", 4, 1001, pipes=2, learning=False) == scores(played)


def test_a_rate_out_of_range_is_bad_input(cli):
    outcome = cli("sim", "flappy", "--option", "task.rate=2")
    assert outcome.status == 2 and "task.rate: must be from 0 to 1" in outcome.err
