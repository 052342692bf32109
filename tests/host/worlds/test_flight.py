"""The simulated drone in continuous flight."""

import math

import numpy as np
import pytest

from spikelet import SimulatedCamera, SimulatedDrone, SpikeletError
from spikelet.worlds.drone import flight

RED = np.full((8, 8, 3), (0, 0, 255), np.uint8)


class Scene:
    def __init__(self):
        self.rng = np.random.default_rng(0)
        self.camera = SimulatedCamera(self.rng)
        self.size = (0.4, 0.4)

    def draw(self, image):
        self.camera.draw(image, RED, (0, 0, 3), self.size)

    def is_over(self, position):
        return False


@pytest.fixture
def drone(monkeypatch):
    monkeypatch.setattr(flight, "GUST_M", 0)
    return SimulatedDrone(Scene(), np.zeros(3), 30, flight.Conditions(breeze_m=0))


def red_columns(image):
    return np.nonzero(image[120, :, 2].astype(int) - image[120, :, 0] > 80)[0]


def test_a_velocity_is_reached_late_and_is_capped(drone):
    drone.fly(forward=9)
    assert 0 < drone.telemetry().velocity[0] < 0.1
    for _ in range(49):
        drone.fly(forward=9)
    told = drone.telemetry()
    assert (told.t, told.velocity[0]) == pytest.approx((5, 1), abs=0.01)
    assert told.forward == pytest.approx(5 - 0.76, abs=0.03) == drone.path[-1][2]


def test_a_velocity_lapses_and_the_drone_coasts_to_rest(drone):
    drone.fly(right=1)
    for _ in range(60):
        drone.running()
    assert drone.path[-1] == pytest.approx((0.5, 0, 0), abs=0.01)


def test_continuous_flight_ends_when_its_time_is_up(drone):
    while drone.running():
        drone.fly(turn=500)
    assert drone.telemetry().t == 30
    assert math.degrees(drone.heading) == pytest.approx(90 * 29.8, abs=3)


def test_a_turn_takes_the_moves_and_the_view_with_it(drone):
    drone.turn(20)
    expected = 160 - drone._scene.camera.focal * math.tan(math.radians(20))
    assert red_columns(drone.look()).mean() == pytest.approx(expected, abs=5)
    drone.turn(70)
    drone.move(forward=1, right=0.5)
    told = drone.telemetry()
    assert drone.path[-1] == pytest.approx((1, 0, -0.5))
    assert (told.forward, told.right, told.heading) == pytest.approx((-0.5, 1, 90))


def test_what_is_behind_the_lens_is_not_drawn(drone):
    drone._scene.size = (200, 4)
    drone.turn(90)
    columns = red_columns(drone.look())
    assert columns.min() == 0 and 140 < columns.max() < 160
    drone.turn(90)
    assert not len(red_columns(drone.look()))


def test_telemetry_does_not_know_the_drift():
    drone = SimulatedDrone(Scene(), np.zeros(3), 30, flight.Conditions(breeze_m=0.5))
    drone.move(up=1)
    assert drone.telemetry()[1:4] == (0, 0, 1)
    assert math.dist(drone.path[-1], (0, 1, 0)) > 0.1


@pytest.mark.parametrize("method", ["move", "glide", "fly", "turn"])
@pytest.mark.parametrize("value", [math.nan, "far"])
def test_it_refuses_what_the_real_drone_would(drone, method, value):
    with pytest.raises(SpikeletError, match=f"the task asked for {method}"):
        getattr(drone, method)(value)
