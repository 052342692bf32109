"""A bad position, a failsafe and the fence, as seen on the wire."""

import math
import time
from contextlib import closing

import pytest

from spikelet.worlds.autopilot import Autopilot
from spikelet_firmware.robots.drone.safety import SafetyStop
from tests.firmware.robots.drone.rig import (
    PROMPT_S,
    Rig,
    assert_recorded,
    assert_zero_by,
    at_rest,
    commands,
    interrupt_a_move,
    setpoints,
    told,
    until,
)


def glitch(autopilot, _=None):
    autopilot.estimator.flag_s = 0
    autopilot.estimator.glitch((0, 7, 0))


def jump(autopilot, _=None):
    autopilot.estimator.jump_s = 0  # with no flag before it
    autopilot.estimator.glitch((0, 7, 0))


def lose_fix(autopilot, _=None):
    autopilot.estimator.lose_fix()


def lose_flow(autopilot, _=None):
    autopilot.estimator.on_gps, autopilot.estimator.ready_in_s = False, 60


def lose_radio(autopilot, _=None):
    autopilot.radio_lost = True


def drain(autopilot, _=None):
    autopilot.battery = 5


def breach(autopilot, _=None):
    autopilot.parameters.update(FENCE_ENABLE=1, FENCE_ALT_MAX=1.5)


@pytest.mark.parametrize(
    ("event", "cause", "words"),
    [
        ("glitch", glitch, "GPS glitch"),
        ("fix", lose_fix, "GPS fix is lost"),
        ("jump", jump, "jumped by 7.0 m"),
    ],
)
def test_a_bad_position_stops_it_where_it_is(tmp_path, event, cause, words):
    rig, places = Rig(tmp_path), []

    def at_speed(autopilot, _):
        until(lambda: autopilot.velocity[0] > 0.8)
        with autopilot.paused():
            places.append(autopilot.position)
            cause(autopilot)

    with Autopilot() as autopilot:
        with closing(rig.connect(autopilot.url, end="return")) as robot:
            stop, caused = interrupt_a_move(rig, autopilot, robot, at_speed)
        assert_zero_by(autopilot, caused + PROMPT_S)
        until(lambda: autopilot.velocity[0] < 0.1)
        assert math.dist(autopilot.position, places[0]) < 1.4
        until(lambda: str(stop) in told(autopilot))
        assert words in stop.detail
        assert not commands(autopilot)  # it is not sent home by a position that is wrong
    assert_recorded(rig, event)


@pytest.mark.parametrize(
    ("cause", "need"),
    [
        (glitch, "the GPS glitch to clear"),
        (lose_fix, "the GPS fix"),
        (lose_radio, "failsafe to clear"),
    ],
)
def test_it_does_not_engage_while_the_autopilot_is_in_trouble(tmp_path, cause, need):
    rig, autopilot = Rig(tmp_path), Autopilot()
    autopilot.parameters["FS_OPTIONS"] = 4  # so it stays in GUIDED
    autopilot.estimator.reckoning_s = math.inf
    cause(autopilot)
    with autopilot, rig.connecting(autopilot.url) as connecting:
        rig.await_message(need)
        until(lambda: need in told(autopilot))
        assert not connecting.done() and not setpoints(autopilot)


def test_it_flies_on_optical_flow_until_that_is_lost(tmp_path):
    rig = Rig(tmp_path)
    with Autopilot() as autopilot:
        autopilot.estimator.on_gps = False
        with closing(rig.connect(autopilot.url)) as robot:
            robot.move(right=0.2)
            assert at_rest(autopilot)[1] == pytest.approx(0.2, abs=0.08)
            lose_flow(autopilot)
            with pytest.raises(SafetyStop, match="EKF Failsafe: changed to LAND Mode"):
                robot.move(forward=9)


@pytest.mark.parametrize(
    ("cause", "parameters", "words"),
    [
        (lose_radio, {}, 'switched to RTL (it said "Radio Failsafe")'),
        (lose_radio, {"FS_OPTIONS": 4}, '"Radio Failsafe - Continuing Guided Mode"'),
        (drain, {"BATT_FS_LOW_ACT": 1}, 'LAND (it said "Battery 1 is low 10.32V used 0 mAh", "Bat'),
        (breach, {}, 'fence failsafe, and switched to RTL (it said "Max Alt fence breached")'),
    ],
)
def test_a_failsafe_is_named_in_the_autopilots_words(tmp_path, cause, parameters, words):
    def amid_other_news(autopilot, _):
        with autopilot.paused():
            autopilot.texts.append((6, "EKF3 IMU0 is using GPS"))
            cause(autopilot)

    rig = Rig(tmp_path)
    with Autopilot() as autopilot:
        autopilot.parameters.update(parameters)
        with closing(rig.connect(autopilot.url, battery_percent=0, end="land")) as robot:
            stop, caused = interrupt_a_move(rig, autopilot, robot, amid_other_news)
        assert not any(speed for at, speed in setpoints(autopilot) if at > caused + PROMPT_S)
        assert words in stop.detail and "using GPS" not in stop.detail
        until(lambda: str(stop) in told(autopilot))
        assert not commands(autopilot)
    assert words in rig.status()["robot"]["safety"]
    assert_recorded(rig, "failsafe")


@pytest.mark.parametrize("length", [50, 51, 100, 130])
def test_a_text_in_chunks_is_logged_whole(tmp_path, length):
    rig, text = Rig(tmp_path), ("0123456789" * 13)[:length]
    with Autopilot() as autopilot, closing(rig.connect(autopilot.url)) as robot:
        autopilot.texts.append((4, text))
        until(lambda: text in robot.link.inbox.texts(0))
    assert {"text": f"autopilot: {text}"} in rig.notes()


@pytest.mark.parametrize(
    ("go", "words"),
    [
        (lambda robot: robot.move(up=1), "3 m, above the 2.5 m that FENCE_ALT_MAX and FENCE_MAR"),
        (lambda robot: robot.move(forward=4), "beyond the 3 m that FENCE_RADIUS and FENCE_MARGIN"),
        (lambda robot: [robot.fly(up=1) for _ in range(100)], "FENCE_ALT_MAX"),
    ],
)
def test_the_fences_margin_is_named_and_not_taken_for_being_stuck(tmp_path, go, words):
    rig = Rig(tmp_path)
    with Autopilot(wind=0) as autopilot:
        autopilot.parameters.update(FENCE_ENABLE=1, FENCE_ALT_MAX=4.5, FENCE_RADIUS=5)
        with closing(rig.connect(autopilot.url)) as robot, pytest.raises(SafetyStop, match=words):
            go(robot)
        until(lambda: "the limits let the task fly" in told(autopilot))
        assert_zero_by(autopilot, time.monotonic())
    assert_recorded(rig, "fence")
