"""The gate-run task and its course, in short flights, since pictures are slow."""

import numpy as np
import pytest

import spikelet
from spikelet.simulation.scenarios import find
from spikelet.worlds.drone.camera import rectangle
from spikelet.worlds.drone.course import CourseWorld
from spikelet_firmware.tasks import gate_run
from spikelet_firmware.vision.gate import gate_finder
from tests.firmware.vision.test_printed_gate import finder


def network():
    return spikelet.Network(spikelet.compile("gate-run"))


def test_it_learns_its_way_through_from_pictures(tmp_path):
    log = tmp_path / "run.snnlog"
    result = spikelet.simulate("gate-run", episodes=2, log=log, options={"task.gates": 2}, seed=3)
    last = result["episodes"][-1]
    assert (last["success"], last["gates"], last["collided"]) == (True, 2, False)
    assert last["speed"] > 0.5
    assert spikelet.replay(log).identical


def test_untrained_it_is_held_before_a_gate_that_it_would_hit():
    net, world = network(), CourseWorld(0, gates=1)
    net.learn(False)
    flight = world.start(0)
    flight.moves = 5  # seconds, which leaves five
    assert "held, not lined up" in gate_run.run(net, flight, gates=1)
    assert not world.outcome()["collided"]
    assert 0.2 < world.centres[0, 2] - flight.path[-1][2] < 0.7


def test_it_hovers_and_gives_up_without_a_gate():
    world = CourseWorld(0, colour="#2040e0")
    flight = world.start(0)
    assert "0 of 3 gates passed: it saw no gate for 3 s" in gate_run.run(network(), flight)
    assert flight.seconds == pytest.approx(gate_run.SEARCH_S, abs=0.3)
    assert np.abs(flight.path).max() < 0.3


def test_sim_tells_why_a_flight_ended_early():
    (episode,) = spikelet.simulate("gate-run", episodes=1, options={"world.colour": "#2040e0"})[
        "episodes"
    ]
    assert "check task.colour" in episode["ended"]


class Trained:
    """Stands for an agent that has learned, so that only the task's own sight is on trial."""

    actions = tuple(range(9))

    def __init__(self, _):
        pass

    def step(self, way, _):
        right, up = (int(np.sign(metres)) * (abs(metres) > 0.1) for metres in way)
        return 3 * (0, -1, 1).index(right) + (0, -1, 1).index(up)

    def cut(self):
        pass


@pytest.mark.parametrize(
    ("pitch", "centre", "heading", "nudge"),
    [
        (10, (0.4, 0.4, 2.5), 0, 0),
        (-10, (-0.4, -0.4, 2.5), 0, 0),
        (15, (0.4, -0.4, 2.5), 0, 0),  # the picture's border cuts the gate
        (0, (-0.75, 0, 2.5), 0, 21),
        (5, (0.5, 0, 2.5), 0, -90),
        (0, (0.5, 0, 2.5), 21, 0),
    ],
)
def test_it_allows_for_the_cameras_pitch_and_turns_back_to_the_gate(
    monkeypatch, pitch, centre, heading, nudge
):
    monkeypatch.setattr(gate_run, "Agent", Trained)
    world = CourseWorld(0, gates=1, pitch_deg=pitch)
    flight = world.start(0)
    world.centres[0], flight.heading, fly = centre, np.radians(heading), flight.fly

    def nudged(*velocity):
        fly(*velocity)
        flight.heading += np.radians(nudge) * (flight.cycles == 1)

    flight.fly = nudged
    assert gate_run.run(network(), flight, gates=1) is None
    assert world.outcome()["success"] and abs(np.degrees(flight.heading)) < 6
    assert np.abs(flight.crossing(centre[2]) - centre[:2]).max() < 0.17


def test_an_agent_with_other_actions_is_refused():
    with pytest.raises(spikelet.SpikeletError, match="needs an agent with actions = 9"):
        spikelet.simulate("gate-run", net="line")


@pytest.mark.parametrize(
    ("offset", "gates", "collided"),
    [((0.25, -0.3), 1, False), ((0.35, 0), 0, True), ((0, -0.5), 0, True), ((0.9, 0), 0, False)],
)
def test_the_world_judges_a_flight_by_the_drones_size(offset, gates, collided):
    world = CourseWorld(0, gates=1)
    flight = world.start(0)
    flight.path = [world.centres[0] + (*offset, z) for z in (-0.5, 0.5)]
    outcome = world.outcome()
    assert (outcome["gates"], outcome["collided"]) == (gates, collided)
    assert outcome["success"] == bool(gates)


@pytest.mark.parametrize("task", ["gate-run", "window"])
@pytest.mark.parametrize("printed", [False, True])
def test_the_world_shows_the_gate_that_the_task_looks_for(task, printed):
    gate = finder("race").settings() if printed else {"kind": "plain", "colour": "#2040e0"}
    world = find(task, options={"task.gate": gate, "task.gate_height_m": 1}).world(0)
    flight = world.start(0)
    centre = world.centres[0] if task == "gate-run" else np.array([0, 0, 3])
    (image,) = flight.view(centre - (0, 0, 2.5))
    opening = world.camera.project(rectangle(centre, (1, 1)))
    assert np.abs(gate_finder(gate=gate).find(image).corners - opening).max() < 5
