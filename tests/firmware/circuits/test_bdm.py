import numpy as np
import pytest

from spikelet import Network, Spec, compile, simulate
from spikelet.compiler import check
from spikelet.papers.bdm import learn_and_relearn, right_choices, teach, wrong_tries
from spikelet.papers.bdm.flights import ActorCritic
from spikelet.papers.lesions import Cut
from spikelet.worlds.drone.window import WindowWorld
from spikelet_firmware.circuits.bdm import Bdm
from spikelet_firmware.tasks import window


def test_it_has_the_papers_areas_and_connections():
    spec = check(Spec.load("bdm", states=5, actions=3))
    assert {name: p.size for name, p in spec.populations.items()} == {
        "dlpfc": 5, "pm": 3, "thalamus": 3, "strd1": 15, "strd2": 15, "gpi": 3, "gpe": 3,
        "stn": 2, "vta": 2, "mofc": 1, "lofc": 1,
    }  # fmt: skip
    assert len(spec.projections) == 22
    assert len(compile("bdm")) <= 4096


def test_each_state_is_learned_within_three_wrong_tries_and_relearned():
    correct = np.array([learn_and_relearn(seed) for seed in range(2000, 2020)])
    assert ((~correct[:, 0]).sum(axis=1).max(axis=1) <= 3).sum() >= 19
    assert correct[:, 1, -1].mean() > 0.98


@pytest.mark.parametrize(("states", "actions"), [(2, 2), (30, 3), (3, 8)])
def test_other_sizes_learn_too(states, actions):
    brain = Bdm(Network(compile("bdm", states=states, actions=actions)))
    assert teach(brain, np.arange(states) % actions)[-3:].all()


def test_a_long_habit_can_still_be_unlearned():
    brain = Bdm(Network(compile("bdm", states=1)))
    assert teach(brain, [2], 1000).mean() > 0.99
    assert teach(brain, [0], 30)[-10:].all()


@pytest.mark.parametrize("lesions", [["strd1", "strd2"], ["stn"]])
def test_without_its_basal_ganglia_it_chooses_by_chance(lesions):
    net = Network(compile("bdm"))
    for area in lesions:
        net.lesion(area)
    right = np.random.default_rng(0).integers(4, size=14)
    assert teach(Bdm(net), right, 30).mean() < 0.36


def test_flights_start_with_only_a_corner_in_view():
    world = WindowWorld(3)
    images = [world.start(episode).look() for episode in range(4)]
    assert [window.interpret(window.see(i)["box"], i).state for i in images] == [6, 8, 4, 2]


def test_it_learns_to_fly_through_the_window():
    runs = [simulate("window", seed=seed)["episodes"] for seed in range(2000, 2005)]
    assert all(flight["success"] for run in runs for flight in run)
    assert np.mean([f["steps"] / f["shortest"] for run in runs for f in run[4:]]) < 1.25
    assert not any(f["success"] for f in simulate("window", episodes=2, learning=False)["episodes"])


def test_dopamine_from_spikes_teaches_and_a_lesion_of_vta_stops_it():
    assert sum(wrong_tries(seed) <= 3 for seed in range(2000, 2010)) >= 9
    hurt = [right_choices(Cut("VTA", ("vta",)), seed, "bdm-vta") for seed in range(2000, 2005)]
    assert np.mean(hurt) < 0.35


def test_dopamine_from_spikes_reaches_only_the_action_that_was_taken():
    net = Network(compile("bdm-vta"))
    brain, before = Bdm(net), np.array(net.weights("no-go"))
    action = brain.decide(3)
    brain.reinforce(False)
    brain.decide(4)
    assert np.flatnonzero(net.weights("no-go") - before).tolist() == [3 * 4 + action]


def test_the_actor_critic_learns_without_a_tick():
    critic = ActorCritic(Network(compile("bdm")), 0, 0)
    assert teach(critic, np.arange(14) % 4)[-3:].mean() > 0.9
    assert critic.net.ticks == 0
