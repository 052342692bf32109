"""`sim --mavlink`: the on-board program, through real dronekit, in real time."""

from pathlib import Path

import numpy as np
import pytest

from spikelet.simulation.scenarios import Scenario
from spikelet.worlds.autopilot import Autopilot
from spikelet.worlds.drone import obstacle, window
from tests.firmware.robots.drone.clock import SteadyClock

# A loaded machine must not look like a broken aircraft.
PATIENT = [f"--option=robot.{name}_s=30" for name in ("camera", "telemetry", "heartbeat", "task")]
PNG = b"\x89PNG"


@pytest.fixture(autouse=True)
def without_stalls():
    with SteadyClock():
        yield


def fly(cli, task, *arguments):
    done = cli("sim", task, "--json", "--log", "flight.snnlog", *PATIENT, *arguments)
    assert done.status == 0, done.err
    assert cli("replay", "flight.snnlog", "--json").json["identical"]
    (episode,) = done.json["episodes"]
    return episode


def kinds_sent(autopilot):
    return {message.get_type() for _, message in autopilot.received}


def test_a_trained_drone_lines_up_and_passes_the_window(cli, monkeypatch):
    cli("sim", "window", "--save", "learned.snnw")
    start = window.WindowWorld.start

    def start_nearby(world, episode):
        flight = start(world, episode)
        flight.path[0] = np.array([-0.45, 0.0, 0.0])  # straight on would hit the frame
        return flight

    monkeypatch.setattr(window.WindowWorld, "start", start_nearby)
    episode = fly(cli, "window", "--mavlink", "--load", "learned.snnw", "--option=robot.speed=2")
    assert episode["success"] and episode["steps"] >= 1 and episode["safety"] is None


def test_a_trained_drone_passes_the_obstacle(cli):
    cli("sim", "obstacle", "--episodes", 2, "--save", "learned.snnw")
    brisk = "--option=robot.speed=2", "--option=task.step_m=0.8", "--option=task.leg_m=6"
    episode = fly(cli, "obstacle", "--mavlink", "--load", "learned.snnw", *brisk)
    assert episode["success"] and abs(episode["path"][-1][0]) > 0.5


def test_a_safety_stop_fails_the_episode_and_keeps_the_log(cli):
    episode = fly(cli, "window", "--mavlink", "--option=robot.run_s=0.5")
    assert not episode["success"] and episode["safety"] == "time"


def test_a_dry_run_decides_and_sends_no_setpoint(cli, monkeypatch):
    monkeypatch.setattr(obstacle, "MOST_STEPS", 2)
    with Autopilot(wind=0) as autopilot:
        episode = fly(
            cli, "obstacle", "--connect", autopilot.url, "--dry-run", "--option=robot.frames_mb=5"
        )
    assert episode["steps"] == 2 and not episode["success"]
    assert "HEARTBEAT" in kinds_sent(autopilot)
    assert "SET_POSITION_TARGET_LOCAL_NED" not in kinds_sent(autopilot)
    assert Path("flight.snnlog").read_bytes().count(PNG) >= 4


def test_connect_takes_off_when_told_to(cli, monkeypatch):
    monkeypatch.setattr(window, "MOST_STEPS", 1)
    with Autopilot(height=0, armed=False, mode="LOITER", heading=2) as autopilot:
        low = "--option=robot.take_off_m=1"
        episode = fly(cli, "window", "--connect", autopilot.url, "--take-off", low)
    assert autopilot.armed and autopilot.mode == "GUIDED" and autopilot.position[2] < -0.5
    assert episode["steps"] == 1 and episode["safety"] is None


def test_connect_judges_by_the_truth_and_only_warns_of_throttle_and_parameters(cli, monkeypatch):
    def reckon(net, drone, **_):
        drone.turn(90)
        drone.move(forward=0.6)
        drone.fly()
        while np.linalg.norm(drone.telemetry().velocity) > 0.02:  # or it coasts on after the end
            drone.fly()

    monkeypatch.setattr(Scenario, "task", lambda _: reckon)
    with Autopilot(wind=0, heading=1) as autopilot:
        autopilot.estimator.on_gps, autopilot.estimator.flow_error = False, 1
        autopilot.throttle = 1000
        path = np.array(fly(cli, "window", "--connect", autopilot.url)["path"])
        flown = np.hypot(*autopilot.position[:2])
    assert flown < 0.45  # where the estimate says 0.6
    assert path[-1] - path[0] == pytest.approx((flown, 0, 0), abs=0.08)
    logged = Path("flight.snnlog").read_bytes()
    assert b"throttle stick is down" in logged and b"GUID_TIMEOUT = 3; set it" in logged


@pytest.mark.parametrize("how", [[], ["--mavlink"]])
def test_ctrl_c_keeps_the_log_so_far(cli, monkeypatch, how):
    def interrupted(net, drone, **_):
        net.run(50)
        raise KeyboardInterrupt

    monkeypatch.setattr(Scenario, "task", lambda _: interrupted)
    assert cli("sim", "window", "--log", "flight.snnlog", *PATIENT, *how).status
    replay = cli("replay", "flight.snnlog", "--json").json
    assert replay["identical"] and replay["ticks"] == 50


@pytest.mark.parametrize(("task", "world"), [("window", window), ("obstacle", obstacle)])
def test_plain_sim_logs_frames_on_request(cli, monkeypatch, task, world):
    monkeypatch.setattr(world, "MOST_STEPS", 8)  # more than a megabyte of frames
    arguments = "sim", task, "--episodes", 1, "--json", "--log"
    plain = cli(*arguments, "plain.snnlog").json
    assert cli(*arguments, "filmed.snnlog", "--option=robot.frames_mb=1").json == plain
    filmed = Path("filmed.snnlog").read_bytes()
    assert PNG in filmed and len(filmed) < Path("plain.snnlog").stat().st_size + 1.1 * (1 << 20)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["window", "--dry-run"], "add --mavlink"),
        (["window", "--mavlink", "--dry-run", "--take-off"], "never takes off"),
        (["colour-match", "--mavlink"], "no drone task"),
        (["window", "--connect", "no-port"], "tcp:HOST:PORT"),
        (["window", "--connect", ""], "tcp:HOST:PORT"),
        (["window", "--mavlink", "--option=robot.sped=1"], '"speed"'),
        (["window", "--option=robot.frames_mb=lots"], "robot.frames_mb"),
    ],
)
def test_bad_input_is_explained(cli, arguments, words):
    done = cli("sim", *arguments, "--log", "flight.snnlog")
    assert done.status == 2 and words in done.err
    assert not Path("flight.snnlog").exists()
