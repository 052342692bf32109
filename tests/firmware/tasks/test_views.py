"""Flights through other gates and lenses, and with a view that is set wrongly."""

import re

import numpy as np
import pytest

from spikelet import SpikeletError, simulate
from spikelet.simulation.scenarios import find
from spikelet.worlds.drone.window import WindowWorld
from spikelet_firmware.robots.camera.calibration import solve
from tests.pictures import chessboards

HOOP = {"kind": "round", "colour": "#eb6e14"}


def flight(task, options):
    return simulate(task, seed=2000, episodes=1, options=options)["episodes"][0]


@pytest.mark.parametrize("gate", [HOOP, {"kind": "board", "colour": "#30a040"}], ids=str)
def test_it_flies_through(gate):
    assert flight("window", {"task.gate": gate, "world.pitch_deg": 8})["success"]


@pytest.mark.parametrize(("place", "collided"), [((0.28, 0), False), ((0.25, 0.25), True)])
def test_a_hoop_has_no_room_in_the_corners(place, collided):
    world = WindowWorld(0, gate=HOOP)
    world.start(0).path[:] = np.array([[*place, 0], [*place, 4]])
    assert world.outcome()["collided"] == collided


def test_a_drone_must_fit_a_hoop_from_corner_to_corner():
    sizes = {"task.gate_width_m": 0.5, "task.drone_height_m": 0.35}
    find("gate-run", options=sizes).payload("drone")
    with pytest.raises(SpikeletError, match="from corner to corner"):
        find("gate-run", options={**sizes, "task.gate": HOOP}).payload("drone")


def test_a_calibration_takes_the_place_of_the_view_that_is_set(tmp_path):
    views = [view._replace(images=view.images[:1]) for view in chessboards.exact_views()]
    (tmp_path / "camera.json").write_text(solve(views, print).text())
    lens = {"fisheye": True, "view_deg": 130, "calibration": str(tmp_path / "camera.json")}
    options = {f"world.{key}": value for key, value in lens.items()}
    assert flight("window", {**options, "task.view_deg": 30})["success"]


@pytest.mark.parametrize(
    ("task", "true", "told"),
    [("window", 35, 70), ("window", 70, 35), ("obstacle", 70, 35), ("gate-run", 70, 35)],
)
def test_a_wrong_view_stops_the_flight_and_is_named(task, true, told):
    options = {"world.view_deg": true, "task.view_deg": told}
    outcome = flight(task, options)
    assert not outcome["collided"] and not outcome["success"] and "view" in outcome["ended"]
    if task != "gate-run":  # which may also find no gate where it looks
        measured = re.search(r"about (\d+) degrees", outcome["ended"])[1]
        assert int(measured) == pytest.approx(true, rel=0.2)
