"""The window tasks' way through the gate, in the harder worlds."""

import cv2
import numpy as np
import pytest
import skimage.data

from spikelet import Network, SpikeletError, compile, simulate
from spikelet.simulation.scenarios import find
from spikelet.worlds.drone.window import DISTANCE, WindowWorld
from spikelet_firmware.tasks import window_conflict
from spikelet_firmware.tasks.approach import Approach
from spikelet_firmware.vision.box import Box
from spikelet_firmware.vision.gate import Gate, gate_finder
from spikelet_firmware.vision.gate.markers import Markers
from tests.pictures import marker_gates


def lined_up(seed=0, **settings):
    """A world, and its flight from straight in front of the gate."""
    world = WindowWorld(seed, **settings)
    flight = world.start(0)
    flight.path[0] = np.zeros(3)
    return world, flight


def fly(flight, **settings):
    """The moves, as (forward, right, up). This task needs no training."""
    moves, move = [], flight.move

    def kept(forward, right, up):
        moves.append((forward, right, up))
        move(forward, right, up)

    flight.move = kept
    window_conflict.run(Network(compile("drosdecma", cues=2)), flight, **settings)
    return np.array(moves)


@pytest.fixture
def brief(monkeypatch):
    monkeypatch.setattr("spikelet.worlds.drone.window.MOST_STEPS", 15)


@pytest.mark.parametrize(
    ("task", "pitch"), [("window", 10), ("window", -10), ("window-conflict", 8)]
)
def test_it_passes_with_a_tilted_camera_in_wind_and_noise(task, pitch):
    options = {"world.pitch_deg": pitch, "world.breeze_m": 0.05, "world.noise": 25}
    (flight,) = simulate(task, seed=2000, episodes=1, options=options)["episodes"]
    assert flight["success"] and not flight["collided"]
    assert flight["legs"] >= 2


def test_a_look_from_short_of_a_steps_end_gives_the_view_from_that_end():
    def box_from(place, to_go):
        _, flight = lined_up(breeze_m=0, noise=0)
        flight.path[0] = np.array(place)
        told = flight.telemetry()._replace(to_go=to_go)
        flight.telemetry = lambda: told
        return Approach(None, flight, gate_finder()).look()[0]

    there = box_from((0.3, 0.1, 0.4), (0, 0, 0))
    assert box_from((0, -0.1, 0.1), (0.3, 0.3, 0.2)) == pytest.approx(there, abs=4)
    cut, shifted = (box_from((2.2, 0, 0), (0, right, 0)) for right in (0, -0.3))
    assert cut.x == shifted.x == 0 and shifted.width - cut.width == pytest.approx(23, abs=4)


def test_it_passes_before_photographs(tmp_path):
    cv2.imwrite(str(tmp_path / "a.png"), skimage.data.rocket()[..., ::-1])
    world, flight = lined_up(backdrop=str(tmp_path))
    assert flight.look()[100:140, 140:180].mean(axis=(0, 1)).argmax() == 0  # sky in the opening
    fly(flight)
    assert world.outcome()["success"]


def test_a_bad_backdrop_is_named_and_a_heic_one_before_any_flight(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "a.png").write_bytes(b"damaged")
    with pytest.raises(SpikeletError, match=r"world\.backdrop: .*a\.png: not an image"):
        WindowWorld(0, backdrop="~").start(0)
    (tmp_path / "b.HEIC").write_bytes(b"\0\0\0\x10ftypheic\0\0\0\0")
    with pytest.raises(SpikeletError, match=r"world\.backdrop: .*HEIC pictures"):
        WindowWorld(0, backdrop="~")


def test_the_world_shows_a_learned_gate():
    snapshot, corners, _ = marker_gates.scene(0, marker_gates.gate())
    gate = Markers.learn(snapshot, corners).settings()
    world, flight = lined_up(gate=gate)
    fly(flight, gate=gate)
    assert world.outcome()["success"]


@pytest.mark.parametrize(("place", "collided"), [(0.25, False), (0.35, True), (20, True)])
def test_the_world_knows_a_collision(place, collided):
    world, flight = lined_up()
    flight.path[:] = np.array([[place, 0, 0], [place, 0, 4]])
    outcome = world.outcome()
    assert (outcome["collided"], outcome["success"]) == (collided, not collided)


def test_a_gate_lost_on_the_way_in_is_never_flown_at(brief):
    world, flight = lined_up()
    look = flight.look
    flight.look = lambda: world.camera.blank() if flight.advances else look()
    forward, right, up = fly(flight).T
    assert (forward > 0).sum() == 1
    assert np.abs([right, up])[:, forward.argmax() + 1 :].max() < 0.1
    assert not world.outcome()["collided"]


def test_what_is_centred_but_no_opening_is_never_flown_at(brief, monkeypatch):
    class Bar:
        def find(self, image, last):
            return Gate(Box(110, 110, 100, 20), None, False)

    monkeypatch.setattr(window_conflict, "gate_finder", lambda *_: Bar())
    assert fly(lined_up()[1])[:, 0].max() <= 0


@pytest.mark.parametrize(("back_m", "end"), [(0, 0), (2, -1)])
def test_it_backs_off_for_a_wider_view_but_only_so_far(brief, back_m, end):
    _, flight = lined_up(colour="#2040e0")  # no gate to the task
    assert fly(flight, back_m=back_m)[:, 0].sum() == pytest.approx(end)


def test_one_frame_of_a_gate_is_not_enough(brief):
    world, flight = lined_up()
    look = flight.look
    flight.look = lambda: world.camera.blank() if flight.moves % 3 else look()
    assert fly(flight)[:, 0].max() <= 0


@pytest.mark.parametrize(
    ("width", "height", "passes"), [(0.38, 0.8, False), (0.4, 0.32, False), (1.5, 1.5, True)]
)
def test_it_measures_a_gate_that_is_not_of_the_size_set(brief, width, height, passes):
    world, flight = lined_up(gate_width_m=width, gate_height_m=height)
    fly(flight)
    outcome = world.outcome()
    assert outcome["success"] == passes and not outcome["collided"]


@pytest.mark.parametrize(("through_m", "end"), [(None, DISTANCE + 1), (6, 6), (1, 0), (0, 0)])
def test_through_m_is_how_far_ahead_the_flight_ends(through_m, end):
    _, flight = lined_up(breeze_m=0)
    fly(flight, through_m=through_m)
    assert flight.path[-1][2] == pytest.approx(end, abs=0.3)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("task.drone_width_m", 1.0),
        ("task.gate_height_m", 0),
        ("task.view_deg", 180),
        ("task.through_m", "far"),
        ("world.gate_width_m", -1),
        ("world.pitch_deg", 90),
        ("world.breeze_m", -0.1),
        ("world.noise", float("nan")),
        ("world.backdrop", "no-such-folder"),
    ],
)
def test_a_wrong_setting_is_named(name, value):
    with pytest.raises(SpikeletError, match=name):
        simulate("window", options={name: value})


@pytest.mark.parametrize(
    ("task", "setting", "value"),
    [
        *[(task, "task.drone_width_m", 1.2) for task in ("window", "window-conflict", "gate-run")],
        *[(task, "task.baseline_m", 0.02) for task in ("obstacle", "obstacle-conflict")],
    ],
)
def test_settings_that_do_not_suit_each_other_are_never_deployed(task, setting, value):
    find(task).payload("drone")
    with pytest.raises(SpikeletError, match=setting):
        find(task, options={setting: value}).payload("drone")


def test_a_backdrop_is_found_beside_the_settings(tmp_path):
    (tmp_path / "walls").mkdir()
    cv2.imwrite(str(tmp_path / "walls/green.png"), np.full((60, 80, 3), (0, 200, 0), np.uint8))
    (tmp_path / "drone.toml").write_text('[world]\nbackdrop = "walls"\n')
    image = find("window", settings=tmp_path / "drone.toml").world(0).start(0).look()
    assert np.median(image, axis=(0, 1)).argmax() == 1
