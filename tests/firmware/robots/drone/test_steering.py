"""Continuous flight and poor links, as seen on the wire."""

import math
import socket
import time
from contextlib import closing
from itertools import dropwhile, pairwise

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from spikelet.papers.drosdecma.cues import table
from spikelet.worlds.autopilot import Autopilot
from spikelet.worlds.drone.cues import CueWorld
from spikelet_firmware.circuits.drosdecma import AVOID, Fly
from spikelet_firmware.robots.drone import handover
from spikelet_firmware.robots.drone.protocol import LAPSE_S
from spikelet_firmware.robots.drone.safety import SafetyStop
from spikelet_firmware.runtime import Network
from spikelet_firmware.tasks import cue_learning
from tests.firmware.robots.drone.rig import (
    PROMPT_S,
    Rig,
    assert_recorded,
    assert_zero_by,
    at_rest,
    interrupt_a_move,
    setpoints,
    until,
)


def test_a_velocity_is_capped_and_lapses(tmp_path):
    with Autopilot() as autopilot:
        with closing(Rig(tmp_path).connect(autopilot.url, speed=0.5, turn_deg_s=20)) as robot:
            for _ in range(10):
                robot.fly(forward=3, up=4, turn=100)
            renewed = time.monotonic()
            assert robot.telemetry().t >= 0.9
            assert_zero_by(autopilot, renewed + LAPSE_S + PROMPT_S)
            told = robot.telemetry()
        first = next(message for _, message in autopilot.received if hasattr(message, "type_mask"))
    assert (first.vx, first.vz, first.yaw_rate) == pytest.approx((0.3, -0.4, math.radians(20)))
    assert min(told.forward, told.up, told.heading, told.velocity[2], told.height - 2) > 0


@pytest.mark.parametrize(("event", "velocity"), [("floor", {"up": -1}), ("distance", {"right": 1})])
def test_continuous_flight_is_stopped_short_of_a_limit(tmp_path, event, velocity):
    rig = Rig(tmp_path)
    with Autopilot() as autopilot:
        robot = rig.connect(autopilot.url, floor_m=1.2, radius_m=0.8)
        with closing(robot), pytest.raises(SafetyStop, match="the flight would end"):
            until(lambda: robot.fly(**velocity))
        until(lambda: math.hypot(*autopilot.velocity) < 0.1)
        assert math.dist(autopilot.position, (0, 0, -2)) < 0.95
    assert_recorded(rig, event)


@pytest.mark.parametrize("method", ["fly", "turn", "glide"])
def test_a_bad_request_is_never_begun(tmp_path, method):
    with Autopilot() as autopilot:
        robot = Rig(tmp_path).connect(autopilot.url)
        with closing(robot), pytest.raises(SafetyStop, match=f"asked for {method}"):
            getattr(robot, method)(math.nan)
        assert not any(speed for _, speed in setpoints(autopilot))


def test_a_turn_goes_the_way_that_is_asked_even_past_south(tmp_path):
    with Autopilot(heading=3) as autopilot:
        with closing(Rig(tmp_path).connect(autopilot.url, turn_deg_s=180)) as robot:
            robot.turn(200)
            assert robot.telemetry().heading == pytest.approx(-160, abs=6)
        assert math.degrees(autopilot.copter.heading - 3) % 360 == pytest.approx(200, abs=6)


def test_glides_add_up_with_no_halt_between_them(tmp_path):
    with Autopilot(wind=0) as autopilot, closing(Rig(tmp_path).connect(autopilot.url)) as robot:
        for _ in range(3):
            robot.glide(right=0.3, within=0.3)
        assert all(speed for _, speed in setpoints(autopilot))
        told = robot.telemetry()
        assert told.right + told.to_go[1] == pytest.approx(0.9, abs=0.01)
        until(lambda: setpoints(autopilot)[-1][1] == 0)
        assert at_rest(autopilot)[1] == pytest.approx(0.9, abs=0.08)


def test_cue_learning_flies_from_pattern_to_pattern_with_no_halt(tmp_path, monkeypatch):
    picture, speeds = CueWorld(0).start(0).look(), []

    def look():
        speeds[:] = [speed for _, speed in setpoints(autopilot)]
        return picture

    monkeypatch.setattr(Fly, "choose", lambda *_: AVOID)
    with Autopilot(wind=0) as autopilot, closing(Rig(tmp_path).connect(autopilot.url)) as robot:
        monkeypatch.setattr(robot, "look", look)
        cue_learning.run(Network(table()), robot, choices=2, apart_m=0.3)
        assert speeds and all(speeds)
        assert abs(at_rest(autopilot)[1]) == pytest.approx(0.6, abs=0.08)


def test_the_rates_are_kept_against_a_ground_station(tmp_path):
    request = mavlink.MAVLink_request_data_stream_message(1, 1, 0, 2, 1)
    with (
        Autopilot() as autopilot,
        closing(Rig(tmp_path).connect(autopilot.url)) as robot,
        socket.socket(type=socket.SOCK_DGRAM) as station,
    ):
        address = "127.0.0.1", int(autopilot.url.rpartition(":")[2])
        station.sendto(request.pack(mavlink.MAVLink(None, 255, 190)), address)

        def asked_again():
            sent = [message for _, message in autopilot.received]
            since = dropwhile(lambda message: message.get_srcSystem() != 255, sent)
            return {(m.param1, m.param2) for m in since if m.get_type() == "COMMAND_LONG"}

        position = mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED
        estimator = mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT
        until(lambda: asked_again() >= {(position, 40_000), (estimator, 100_000)}, 5)
        until(lambda: robot.link.state().period_s < 0.1)


@pytest.mark.parametrize(("hertz", "delay_s"), [(4, 0.15), (2, 0.15)])
def test_a_poor_link_is_measured_and_brings_no_oscillation(tmp_path, hertz, delay_s):
    with Autopilot(wind=0) as autopilot:
        autopilot.most_hz, autopilot.wire.delay_s = hertz, delay_s
        with closing(Rig(tmp_path).connect(autopilot.url)) as robot:
            robot.move(forward=0.5)
            state = robot.link.state()
        assert at_rest(autopilot)[0] == pytest.approx(0.5, abs=0.08)
    assert state.period_s == pytest.approx(1 / hertz, abs=0.1) and state.round_trip_s >= 0.3
    sent = [m.vx for _, m in autopilot.received if abs(getattr(m, "vx", 0)) > 0.05]
    assert sum(a * b < 0 for a, b in pairwise(sent)) <= 1  # it pushes, and at most brakes once


def test_a_link_that_grows_too_slow_is_named(tmp_path):
    def congest(autopilot, _):
        autopilot.wire.delay_s = 0.55

    rig = Rig(tmp_path)
    with Autopilot() as autopilot, closing(rig.connect(autopilot.url, telemetry_s=1.1)) as robot:
        stop, _ = interrupt_a_move(rig, autopilot, robot, congest)
    assert stop.event == "link" and "baud rate" in stop.detail


def test_it_does_not_engage_on_a_link_that_is_too_slow(tmp_path, monkeypatch):
    monkeypatch.setattr(handover, "SETTLE_S", 2)
    with Autopilot() as autopilot:
        autopilot.most_hz = 2
        with pytest.raises(SafetyStop, match="the link gives"):
            Rig(tmp_path).connect(autopilot.url, telemetry_s=0.4)
        assert not setpoints(autopilot)
