"""Each safety condition, as seen on the wire."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from spikelet.worlds.autopilot import Autopilot
from spikelet_firmware.robots.drone import safety
from spikelet_firmware.robots.drone.safety import SafetyStop
from tests.firmware.robots.drone.rig import Rig, setpoints, until

PROMPT_S = 0.5
SILENCE_S = 0.6  # the setting of whichever timeout is under test


def carry(axis, place):
    def gust(autopilot, _):
        position = autopilot.position
        position[axis] = place
        while abs(autopilot.position[axis] - place) > 0.1:  # its own thread may overwrite this
            autopilot.copter.position = position.copy()
            time.sleep(0.02)

    return gust


def set_to(name, value):
    return lambda autopilot, _: setattr(autopilot, name, value)


def spoil(fault):
    return lambda _, camera: setattr(camera, "fault", fault)


def mute(kind):
    return lambda autopilot, _: autopilot.mute(kind)


def gale(autopilot, _):
    autopilot.copter._breeze = autopilot.copter._breeze + (0, 3, 0)


def interrupt_a_move(rig, autopilot, robot, cause):
    """The stop, and when it was caused."""

    def in_mid_flight():
        until(lambda: len(setpoints(autopilot)) >= 2)
        cause(autopilot, rig.camera)
        return time.monotonic()

    with ThreadPoolExecutor() as pool, pytest.raises(SafetyStop) as stop:
        caused = pool.submit(in_mid_flight)
        robot.move(forward=9)
    return stop.value, caused.result()


def assert_stays_stopped(robot):
    for attempt in (lambda: robot.move(up=0.2), robot.look, robot.running):
        with pytest.raises(SafetyStop):
            attempt()


def assert_zero_by(autopilot, deadline):
    until(lambda: setpoints(autopilot) and setpoints(autopilot)[-1][1] == 0, 5)
    sent = setpoints(autopilot)
    first = [speed for _, speed in sent].index(0)
    assert sent[first][0] <= deadline
    assert not any(speed for _, speed in sent[first:])


def assert_recorded(rig, event):
    assert f"safety stop ({event})" in rig.status()["message"]
    assert rig.status()["robot"]["safety"].startswith(event)
    assert [note["event"] for note in rig.notes() if "event" in note] == ["engaged", event]


@pytest.mark.parametrize(
    ("event", "cause", "timeout"),
    [
        ("floor", carry(2, -0.3), None),
        ("ceiling", carry(2, -5.5), None),
        ("distance", carry(1, 11), None),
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
        with closing(rig.connect(autopilot.url, **settings)) as robot:
            stop, caused = interrupt_a_move(rig, autopilot, robot, cause)
            autopilot.mute(())
            autopilot.battery, rig.camera.fault = 100, None
            assert_stays_stopped(robot)
        assert stop.event == event
        assert_zero_by(autopilot, caused + SILENCE_S * bool(timeout) + PROMPT_S)
    assert_recorded(rig, event)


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
    monkeypatch.setattr(safety, "PATIENCE_S", 0)
    rig = Rig(tmp_path)
    with Autopilot() as autopilot:
        autopilot.copter.landed = True  # as if caught in a net
        with closing(rig.connect(autopilot.url)) as robot:
            due = time.monotonic() + 1.8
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
        time.sleep(0.1)
        sent = setpoints(autopilot)
        assert sent[-1][0] <= caused + PROMPT_S
        assert len(sent) <= before + 1  # one may have been on its way
        assert all(speed for _, speed in sent)
    assert_recorded(rig, event)
