import os
import subprocess
import sys

import numpy as np
import pytest

from spikelet.worlds.games.flappy import BIRD_LEFT, PIPE_WIDTH, FlappyWorld
from spikelet.worlds.games.gym import GymWorld, threshold_scores
from spikelet_shared.errors import SpikeletError

UP, DOWN = 0, 1


@pytest.fixture
def gym():
    return pytest.importorskip("flappy_bird_gymnasium")


@pytest.fixture(params=[FlappyWorld, GymWorld])
def make(request):
    if request.param is GymWorld:
        request.getfixturevalue("gym")
    return request.param


def play(world, policy, episode=0):
    player = world.start(episode)
    while player.running():
        player.act(policy(world.game))
    return world.outcome()


def towards_the_gap(game):
    gap = next(gap for left, gap in game.pipes if left + PIPE_WIDTH > BIRD_LEFT)
    return UP if game.bird > gap else DOWN


def test_a_bird_that_heads_for_each_gap_reaches_the_last_pipe():
    world = FlappyWorld(1000)
    for episode in range(3):
        outcome = play(world, towards_the_gap, episode)
        assert (outcome["score"], outcome["success"]) == (200, True)
        assert not world.player.crashed()


@pytest.mark.parametrize("pipes, success", [(30, False), (31, True)])
def test_success_is_more_than_thirty_pipes(pipes, success):
    assert play(FlappyWorld(1000, pipes), towards_the_gap)["success"] is success


@pytest.mark.parametrize("action", [UP, DOWN])
def test_one_button_passes_no_pipe(make, action):
    world = make(1000)
    assert play(world, lambda _: action)["score"] == 0
    assert world.player.crashed()


def test_blind_players_soon_crash(make):
    world, rng = make(1000), np.random.default_rng(0)
    for policy in (lambda _: int(rng.integers(2)), lambda _: world.player.steps % 2):
        assert np.mean([play(world, policy, episode)["score"] for episode in range(50)]) < 1


def test_action_zero_goes_up(make):
    world, heights = make(1000), []
    for action in (UP, DOWN):
        player = world.start(0)
        for _ in range(5):
            player.act(action)
        heights.append(world.game.bird)
    assert heights[0] < heights[1]


def test_the_seed_and_the_episode_choose_the_gaps(make):
    def first_gaps(seed):
        world = make(seed)
        return [world.start(episode) and world.game.pipes[0][1] for episode in range(10)]

    assert first_gaps(1) == first_gaps(1) != first_gaps(2)
    assert len(set(first_gaps(1))) > 3


def test_a_frame_is_the_tasks_to_keep(make):
    player = make(1000).start(0)
    frame = player.look()
    kept = frame.copy()
    player.act(UP)
    assert (frame.shape, frame.dtype) == ((512, 288, 3), np.uint8)
    assert (player.look() != frame).any()
    assert (frame == kept).all()


def test_a_finished_game_stands_still(make):
    world = make(1000)
    outcome = play(world, lambda _: DOWN)
    world.player.act(UP)
    assert world.outcome() == outcome
    assert world.player.crashed()


def test_bad_input_is_refused(make):
    with pytest.raises(SpikeletError, match=r"world\.pipes: must be at least 1"):
        make(0, pipes=0)
    with pytest.raises(SpikeletError, match="not 2"):
        make(0).start(0).act(2)


def test_the_gym_shows_what_an_untouched_environment_renders(gym):
    world = GymWorld(1000)
    player = world.start(0)
    untouched = gym.FlappyBirdEnv(render_mode="rgb_array")
    untouched.reset(seed=world.game.env.np_random_seed)
    while player.running():
        assert (player.look()[..., ::-1] == untouched.render()).all()
        flap = player.steps % 19 == 10
        player.act(UP if flap else DOWN)
        assert untouched.step(int(flap))[2] == player.crashed()
    assert player.steps > 40


def test_the_gym_needs_no_display_and_prints_nothing(gym):
    code = "from spikelet.worlds.games.gym import GymWorld; GymWorld(0).start(0).look()"
    unset = "DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER", "PYGAME_HIDE_SUPPORT_PROMPT"
    env = {name: value for name, value in os.environ.items() if name not in unset}
    done = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, check=True)
    assert done.stdout == b""


def test_a_missing_gym_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "flappy_bird_gymnasium", None)
    with pytest.raises(SpikeletError, match=r"spikelet\[gym\]"):
        GymWorld(0)


def test_the_threshold_baseline_is_good_but_not_perfect(gym):
    assert 30 < np.mean(threshold_scores(1000, games=10)) < 150
