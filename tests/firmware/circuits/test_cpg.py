from itertools import count

import pytest

import spikelet
from spikelet.papers import cpg
from spikelet.worlds.ev3.colour_match import Carousel
from spikelet_firmware.circuits.cpg import PLASTIC, Cpg
from spikelet_firmware.robots.ev3.rig import COLOURS
from spikelet_firmware.tasks import colour_match


@pytest.mark.parametrize("n", [2, 3, 5])
def test_the_ring_offers_each_action_in_turn(n):
    net = spikelet.Network(spikelet.compile("cpg", n=n))
    brain = Cpg(net)
    actions = [action for _ in range(600) if (action := brain.cycle(0, False)) is not None]
    assert actions[: 2 * n] == 2 * list(range(n))
    assert net.count("starter") == [1]


@pytest.mark.parametrize("silenced", ["sensor", "cpg"])
def test_a_decision_needs_both_a_sensor_and_the_ring(silenced):
    assert cpg.decisions_without(silenced) == 0 < cpg.decisions_without("reward")


def test_it_learns_forgets_and_learns_the_shifted_mapping():
    first, forgot, shifted = cpg.three_phases(1000)
    assert max(first, shifted) <= cpg.LEARNED_BY
    assert forgot


@pytest.mark.parametrize("reward", ["light", "touch"])
def test_colour_match_needs_its_predictors(reward):
    def successes(**changes):
        changes["options"] = {"task.reward": reward}
        runs = [spikelet.simulate("colour-match", seed=seed, **changes) for seed in range(10)]
        return sum(run["episodes"][0]["success"] for run in runs)

    assert successes() >= 9
    assert successes(lesions=["predictor"]) == successes(learning=False) == 0


def match(net, world, episode=0):
    colour_match.run(net, world.start(episode))
    return world.outcome()["success"]


@pytest.mark.parametrize("blocks", [{}, {"in_view": 333}, {"period": 110}])
def test_it_learns_and_follows_a_reversal_despite_misreads_and_without_gaps(blocks):
    for seed in (2000, 2001):
        net = spikelet.Network(cpg.table(), seed)
        world = Carousel(seed, 12_000, stop_when_learned=False, misread=0.02, **blocks)
        assert match(net, world)
        world.shift = 1
        assert match(net, world, 1)


@pytest.mark.parametrize("flashes", [False, True])
def test_a_sensor_tied_to_every_predictor_is_not_silenced_for_good(flashes):
    net = spikelet.Network(cpg.table())
    net.add(PLASTIC, 100)
    brain = Cpg(net)
    actions = [brain.cycle(0, flashes and cycle % 100 == 0) for cycle in range(600)]
    assert set(actions[50:300]) == {None} != set(actions[300:])


def test_two_wrong_readings_in_a_row_reach_no_sensor():
    net = spikelet.Network(cpg.table())
    brain = Cpg(net)
    for reading in 20 * [0, 0, 0, 0, 1, 1, 2, None]:
        brain.cycle(reading, False)
    assert net.count("sensor") == [19, 0, 0]


def test_an_episode_fails_if_the_colours_were_right_only_earlier():
    net, world = spikelet.Network(cpg.table()), Carousel(2000, 6000, stop_when_learned=False)
    robot = world.start(0)
    step, cycles = robot.next_cycle, count()

    def next_cycle():
        net.lesion("action", next(cycles) > 5000)
        return step()

    robot.next_cycle = next_cycle
    colour_match.run(net, robot)
    assert world.outcome()["steps"] < 5000 and not world.outcome()["success"]


def test_the_world_misreads_as_often_as_it_is_told():
    robot, readings = Carousel(0, 5000, colours=1, in_view=333, misread=0.1).start(0), []
    while robot.next_cycle():
        readings.append(robot.colour())
    assert sum(colour in COLOURS[1:] for colour in readings) == pytest.approx(500, abs=70)
    with pytest.raises(spikelet.SpikeletError, match=r"world\.misread: must be from 0 to 1"):
        Carousel(0, misread=2)
