"""Each safety condition, as seen on the wire."""

import math
import time
from contextlib import closing

import pytest

from spikelet.worlds.autopilot import Autopilot
from spikelet_firmware.robots.drone import steering
from spikelet_firmware.robots.drone.safety import SafetyStop
from spikelet_firmware.robots.drone.vectors import plus
from tests.firmware.robots.drone.rig import (
    PROMPT_S,
    Rig,
    assert_recorded,
    assert_stays_stopped,
    assert_zero_by,
    interrupt_a_move,
    setpoints,
    until,
)

SILENCE_S = 0.6  # the setting of whichever timeout is under test


def carry(axis, metres):
    """Less than would be taken for a jump of the estimate."""

    def gust(autopilot, _):
        with autopilot.paused():
            way = [metres * (axis == each) for each in range(3)]
            autopilot.copter.position = plus(autopilot.copter.position, way)

    return gust


def set_to(name, value):
    return lambda autopilot, _: setattr(autopilot, name, value)


def spoil(fault):
    return lambda _, camera: setattr(camera, "fault", fault)


def mute(kind):
    return lambda autopilot, _: autopilot.mute(kind)


def gale(autopilot, _):
    autopilot.copter.push = 0, 3, 0


@pytest.mark.parametrize(
    ("event", "cause", "timeout"),
    [
        ("floor", carry(2, 0.4), None),
        ("ceiling", carry(2, -0.4), None),
        ("speed", gale, None),
        ("battery", set_to("battery", 20), None),
        ("telemetry", mute("telemetry"), "telemetry_s"),
        ("heartbeat", mute("heartbeats"), "heartbeat_s"),
        ("heartbeat", mute("all"), "heartbeat_s"),
        ("camera", spoil("stale"), "camera_s"),
        ("camera", spoil("frozen"), "camera_s"),
        ("camera", spoil("broken"), None),
    ],
)
def test_a_condition_brings_a_zero_and_nothing_moves_again(tmp_path, event, cause, timeout):
    rig, settings = Rig(tmp_path), {timeout: SILENCE_S} if timeout else {}
    with Autopilot() as autopilot:
        with closing(rig.connect(autopilot.url, floor_m=1.8, ceiling_m=2.2, **settings)) as robot:
            stop, caused = interrupt_a_move(rig, autopilot, robot, cause)
            autopilot.mute(())
            autopilot.battery, rig.camera.fault = 100, None
            assert_stays_stopped(robot)
        assert stop.event == event
        assert_zero_by(autopilot, caused + SILENCE_S * bool(timeout) + PROMPT_S)
    assert_recorded(rig, event)


def test_being_carried_beyond_the_radius_is_a_stop(tmp_path):
    rig = Rig(tmp_path)
    with Autopilot() as autopilot:
        with closing(rig.connect(autopilot.url, radius_m=0.2)) as robot:
            carry(1, 0.4)(autopilot, None)
            caused = time.monotonic()
            with pytest.raises(SafetyStop):
                until(lambda: not robot.running())
        assert_zero_by(autopilot, caused + PROMPT_S)
    assert_recorded(rig, "distance")


def test_the_run_time_is_limited(tmp_path):
    rig = Rig(tmp_path)
    with Autopilot() as autopilot:
        with closing(rig.connect(autopilot.url, run_s=0.5)) as robot:
            began = time.monotonic()
            with pytest.raises(SafetyStop):
                robot.move(forward=9)
            assert_stays_stopped(robot)
        assert_zero_by(autopilot, began + 0.5 + PROMPT_S)
    assert_recorded(rig, "time")


def test_a_hung_task_is_stopped_and_its_run_is_ended(tmp_path):
    rig = Rig(tmp_path)
    with Autopilot() as autopilot:
        with closing(rig.connect(autopilot.url, task_s=SILENCE_S)) as robot:
            robot.running()
            hung = time.monotonic()
            with pytest.raises(SafetyStop):
                time.sleep(20)
            assert_stays_stopped(robot)
        assert_zero_by(autopilot, hung + SILENCE_S + PROMPT_S)
    assert_recorded(rig, "task")


def test_a_move_that_gets_nowhere_is_given_up(tmp_path, monkeypatch):
    monkeypatch.setattr(steering, "PATIENCE_S", 0)
    rig = Rig(tmp_path)
    with Autopilot() as autopilot:
        autopilot.copter.advance = lambda _: None  # as if caught in a net
        with closing(rig.connect(autopilot.url)) as robot:
            due = time.monotonic() + 2
            with pytest.raises(SafetyStop):
                robot.move(forward=0.2)
        assert_zero_by(autopilot, due + PROMPT_S)
    assert_recorded(rig, "stuck")


def test_asking_the_program_to_stop_ends_a_move(tmp_path):
    rig = Rig(tmp_path)
    with Autopilot() as autopilot:
        with closing(rig.connect(autopilot.url)) as robot:
            (tmp_path / "stop").touch()
            robot.move(forward=9)
            robot.move(forward=1)
            assert not robot.running()
        assert_zero_by(autopilot, time.monotonic() + PROMPT_S)
        assert autopilot.position[0] < 4


def test_an_exception_in_mid_move_brings_a_zero(tmp_path, monkeypatch):
    rig, raised = Rig(tmp_path), []

    def slip():
        if setpoints(autopilot):
            raised.append(time.monotonic())
            raise ValueError("a slip")
        return True

    with Autopilot() as autopilot:
        with pytest.raises(ValueError, match="slip"), closing(rig.connect(autopilot.url)) as robot:
            monkeypatch.setattr(rig.session, "keep_going", slip)
            robot.move(forward=9)
        assert_zero_by(autopilot, raised[0] + PROMPT_S)


@pytest.mark.parametrize(
    ("event", "step"),
    [
        ("request", {"right": math.nan}),
        ("request", {"up": 10**400}),
        ("request", {"forward": "far"}),
        ("distance", {"forward": 1e6}),
        ("floor", {"up": -1.8}),
        ("ceiling", {"up": 3.5}),
    ],
)
def test_a_bad_request_is_never_begun(tmp_path, event, step):
    rig = Rig(tmp_path)
    with Autopilot() as autopilot:
        with closing(rig.connect(autopilot.url)) as robot:
            asked = time.monotonic()
            with pytest.raises(SafetyStop):
                robot.move(**step)
        assert_zero_by(autopilot, asked + PROMPT_S)
        assert not any(speed for _, speed in setpoints(autopilot))
    assert_recorded(rig, event)


@pytest.mark.parametrize(
    ("event", "cause"), [("pilot", set_to("mode", "LOITER")), ("disarmed", set_to("armed", False))]
)
def test_it_falls_silent_for_the_pilot_and_stays_out(tmp_path, event, cause):
    rig = Rig(tmp_path)
    with Autopilot() as autopilot:
        with closing(rig.connect(autopilot.url)) as robot:
            _, caused = interrupt_a_move(rig, autopilot, robot, cause)
            before = len(setpoints(autopilot))
            autopilot.mode, autopilot.armed = "GUIDED", True
            until(lambda: robot.status()["mode"] == "GUIDED" and robot.status()["armed"])
            assert_stays_stopped(robot)
        sent = setpoints(autopilot)
        assert sent[-1][0] <= caused + PROMPT_S
        assert len(sent) <= before + 1  # one may have been on its way
        assert all(speed for _, speed in sent)
    assert_recorded(rig, event)
