import numpy as np
import pytest

from spikelet import Network, compile
from spikelet.worlds.games.flappy import BIRD_LEFT, BIRD_WIDTH, PIPE_WIDTH, FlappyWorld
from spikelet.worlds.games.gym import FLAP_BELOW, GymWorld
from spikelet_firmware.vision.flappy import Tracker
from spikelet_shared.errors import SpikeletError


@pytest.fixture
def net():
    return Network(compile("motion", pixels=Tracker.pixels))


def errors(tracker, world, below, games, bird_x=BIRD_LEFT, cleared=BIRD_LEFT):
    """Each sight less the truth, for a player that stays about `below` the gap's centre."""
    rows, rng = [], np.random.default_rng(0)
    for episode in range(games):
        player, game = world.start(episode), world.game
        tracker.reset()
        before = game.bird
        while player.running():
            sight = tracker.see(player.look())
            left, gap = next(p for p in game.pipes if int(p[0]) + PIPE_WIDTH > cleared)
            assert (sight is None) == (player.steps == 0)
            if player.steps > 2:  # by when it is clear which way the bird is going
                truth = game.bird, game.bird - before, gap, left - bird_x - BIRD_WIDTH
                rows.append(np.subtract(sight[:4], truth))
            before = game.bird
            player.act(int(game.bird - gap <= below + rng.uniform(-8, 0)))
    assert len(rows) > 300 * games
    return np.transpose(rows)


@pytest.mark.parametrize(("scroll", "bird_x", "gap"), [(4, 57, 90), (3, 17, 70), (5, 97, 130)])
def test_our_game_is_tracked_to_a_pixel_whatever_its_layout(net, scroll, bird_x, gap):
    tracker, world = Tracker(net), FlappyWorld(1000, 10, scroll, bird_x, gap)
    assert np.abs(errors(tracker, world, 0, 1, bird_x, bird_x)).max() <= 1
    assert (tracker.scroll, tracker.pipe_width) == (scroll, PIPE_WIDTH)
    assert tracker.columns == range(bird_x, bird_x + BIRD_WIDTH)


@pytest.mark.parametrize("setting", [{"scroll": 0}, {"scroll": 2.5}, {"bird_x": 200}, {"gap": 20}])
def test_a_layout_that_cannot_be_played_is_refused(setting):
    with pytest.raises(SpikeletError, match=rf"world\.{min(setting)}: must be a whole number"):
        FlappyWorld(0, **setting)


def test_the_gym_is_tracked_though_its_bird_tilts(net):
    pytest.importorskip("flappy_bird_gymnasium")
    world = GymWorld(1000, pipes=10)
    drawn = BIRD_LEFT + 3  # its tail, which is further right than the box that collides
    bird, speed, gap, distance = errors(Tracker(net), world, FLAP_BELOW, 4, drawn - 1, drawn)
    assert 0 < bird.mean() < 5  # a tilted bird is drawn lower than the box that collides
    assert bird.std() < 2.5
    assert np.abs(speed).mean() < 1.2
    assert np.abs(gap).max() <= 1
    assert np.abs(distance).max() < 2


def test_a_bird_that_leaves_the_top_of_the_gym_is_found_again(net):
    pytest.importorskip("flappy_bird_gymnasium")
    world, tracker = GymWorld(1000), Tracker(net)
    player = world.start(0)
    for step in range(48):
        player.act(int(step >= 25))
        sight = tracker.see(player.look())
        if step == 33:
            assert world.game.bird < 0
            assert sight.bird < 30
    assert sight.bird == pytest.approx(world.game.bird, abs=6)


@pytest.mark.parametrize("layer", ["motion_present", "motion_change", "motion_out"])
def test_without_spikes_nothing_is_seen(net, layer):
    net.lesion(layer)
    tracker, player = Tracker(net), FlappyWorld(1000).start(0)
    for step in range(20):
        assert tracker.see(player.look()) is None
        player.act(step % 2)


def test_a_still_picture_shows_nothing(net):
    tracker, frame = Tracker(net), FlappyWorld(1000).start(0).look()
    assert [tracker.see(frame) for _ in range(3)] == [None] * 3
    assert not tracker.spikes.any()


def test_spikes_lie_at_the_heights_of_the_bird_and_the_pipes(net):
    world, tracker = FlappyWorld(1000), Tracker(net)
    player = world.start(0)
    tracker.see(player.look())
    player.act(0)
    tracker.see(player.look())
    bird, lookout = tracker.spikes.T
    assert np.abs(np.flatnonzero(bird) - world.game.bird).max() < 20
    assert np.flatnonzero(~lookout).mean() == pytest.approx(world.game.pipes[0][1], abs=1)


def test_a_frame_of_another_size_is_refused(net):
    with pytest.raises(SpikeletError, match="288 x 512, not 640 x 480"):
        Tracker(net).see(np.zeros((480, 640, 3), np.uint8))
