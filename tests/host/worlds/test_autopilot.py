"""The simulated autopilot behaves as ArduCopter 4.6.2 was seen to."""

import socket
import time
from math import pi

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from spikelet.worlds.autopilot import STEP_S, Autopilot
from spikelet.worlds.autopilot.copter import SPOOL_UP_S, Copter
from spikelet.worlds.autopilot.messages import telemetry

HEADING_HELD, NOSE_FREE, POSITION = 1479, 3527, 1528


class Station:
    """A ground station that runs the autopilot's clock itself, so that flights take no time."""

    def __init__(self, autopilot):
        self.autopilot = autopilot
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.connect(("127.0.0.1", int(autopilot.url.split(":")[-1])))
        self.socket.settimeout(20)
        self.mav = mavlink.MAVLink(None, 1, 191)

    def post(self, message):
        self.socket.send(message.pack(self.mav))

    def send(self, message):
        self.post(message)
        assert self.autopilot.wire.wait(20)
        self.autopilot._handle(self.autopilot.wire.receive())

    def hear(self):
        return self.mav.parse_buffer(self.socket.recv(1024))[0]

    def target(self, velocity=(0, 0, 0), offset=(0, 0, 0), mask=HEADING_HELD, frame=8, system=1):
        fields = 0, system, 1, frame, mask, *offset, *velocity, 0, 0, 0, 0, 0
        self.send(mavlink.MAVLink_set_position_target_local_ned_message(*fields))

    def command(self, command, *values):
        values = values + (0,) * (7 - len(values))
        self.send(mavlink.MAVLink_command_long_message(1, 1, command, 0, *values))
        return self.hear().result == mavlink.MAV_RESULT_ACCEPTED

    def wait(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            self.autopilot.advance(STEP_S)

    def stream(self, velocity, seconds, **options):
        for _ in range(10 * seconds):
            self.wait(0.1)
            self.target(velocity, **options)


@pytest.fixture
def station():
    made = []

    def make(**options):
        made.append(Station(Autopilot(wind=0, **options)))
        return made[-1], made[-1].autopilot

    yield make
    for one in made:
        one.socket.close()
        one.autopilot.wire.close()


@pytest.mark.parametrize(
    ("body", "ned"), [((1, 0, 0), (0, 1, 0)), ((0, 1, 0), (-1, 0, 0)), ((0, 0, -1), (0, 0, -1))]
)
def test_velocities_are_in_the_body_frame(station, body, ned):
    ground, autopilot = station(heading=pi / 2)
    ground.stream(body, 5)
    assert autopilot.velocity == pytest.approx(ned, abs=0.01)
    assert autopilot.copter.heading == pytest.approx(pi / 2)


def test_without_a_yaw_rate_right_flies_a_circle(station):
    ground, autopilot = station()
    ground.stream((0, 1, 0), 20, mask=NOSE_FREE)
    assert np.hypot(*autopilot.position[:2]) < 3


@pytest.mark.parametrize(
    ("timeout", "zero", "metres"), [(3, False, 3.8), (0.5, False, 1.25), (3, True, 0.76)]
)
def test_stopping_distance(station, timeout, zero, metres):
    ground, autopilot = station()
    ground.send(mavlink.MAVLink_param_set_message(1, 1, b"GUID_TIMEOUT", timeout, 9))
    assert ground.hear().param_value == timeout
    ground.stream((1, 0, 0), 6)
    if zero:
        ground.target()
    before = autopilot.position[0]
    ground.wait(10)
    assert autopilot.position[0] - before == pytest.approx(metres, abs=0.08)


@pytest.mark.parametrize(("velocity", "metres"), [((5, 0, 0), 6.2), ((0, 0, -2.5), 3.4)])
def test_it_brakes_no_harder_than_its_parameters_allow(station, velocity, metres):
    ground, autopilot = station()
    ground.stream(velocity, 8)
    before = autopilot.position
    ground.stream((0, 0, 0), 8)
    assert np.linalg.norm(autopilot.position - before) == pytest.approx(metres, rel=0.12)


def test_offsets_neither_add_up_nor_time_out(station):
    ground, autopilot = station()
    for _ in range(3):
        ground.target(offset=(20, 0, 0), mask=POSITION, frame=9)
    ground.wait(30)
    assert autopilot.position == pytest.approx((20, 0, -2), abs=0.02)


@pytest.mark.parametrize("mode", ["BRAKE", "GUIDED_NOGPS", "LOITER"])
def test_only_guided_obeys(station, mode):
    ground, autopilot = station(mode=mode)
    ground.stream((1, 0, 0), 2)
    assert autopilot.position[0] == 0
    assert ground.command(mavlink.MAV_CMD_DO_SET_MODE, 1, 4)
    ground.stream((1, 0, 0), 2)
    assert autopilot.position[0] > 1


def test_another_vehicles_setpoints_are_ignored(station):
    ground, autopilot = station()
    ground.stream((1, 0, 0), 1, system=2)
    assert autopilot.position[0] == 0


@pytest.mark.parametrize(("interrupted", "low", "high"), [(False, 2.95, 3.05), (True, 0.5, 1.5)])
def test_a_zero_cuts_a_take_off_short(station, interrupted, low, high):
    ground, autopilot = station(height=0, armed=False)
    take_off = mavlink.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, 0, 0, 0, 3
    assert not ground.command(*take_off)
    assert ground.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)
    assert ground.command(*take_off)
    ground.wait(SPOOL_UP_S + 1)
    if interrupted:
        ground.target()
    ground.wait(15)
    assert low < -autopilot.position[2] < high
    assert not ground.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 0)


def test_down_ends_on_the_ground(station):
    ground, autopilot = station()
    ground.stream((0, 0, 1), 5)
    assert autopilot.position[2] == 0 and autopilot.copter.landed


@pytest.mark.parametrize(("throttle", "falls"), [(1000, True), (1450, False), (None, False)])
def test_loiter_follows_the_throttle_stick(station, throttle, falls):
    ground, autopilot = station(height=3)
    autopilot.throttle, autopilot.mode = throttle, "LOITER"
    ground.wait(2.4)
    assert autopilot.copter.landed == falls
    assert autopilot.copter.impact_m_s == pytest.approx(2.4 * falls, abs=0.2)


def test_a_glitch_is_flagged_long_before_the_jump_and_moves_nothing(station):
    ground, autopilot = station()
    autopilot.estimator.glitch((0, 7, 0))
    for seconds, flagged, east in (2, True, 0), (9, True, 7), (10, False, 7):
        ground.wait(seconds)
        assert bool(telemetry("EKF_STATUS_REPORT", autopilot, 0).flags & 32768) == flagged
        assert telemetry("LOCAL_POSITION_NED", autopilot, 0).y == east
    assert autopilot.position[1] == 0


def test_without_gps_it_reckons_for_a_while_and_then_lands(station):
    ground, autopilot = station()
    autopilot.estimator.lose_fix()
    ground.stream((1, 0, 0), 7)
    assert telemetry("LOCAL_POSITION_NED", autopilot, 0).x > 6 and not autopilot.critical
    ground.wait(2)
    assert autopilot.mode == "LAND" and autopilot.critical


def test_the_fence_cuts_velocities_in_silence_and_a_breach_climbs_home(station):
    ground, autopilot = station()
    autopilot.parameters.update(FENCE_ENABLE=1, FENCE_RADIUS=5)
    ground.stream((1, 0, 0), 10)
    assert autopilot.position[0] == pytest.approx(3, abs=0.1) and not autopilot.texts
    autopilot.parameters["FENCE_RADIUS"] = 2
    ground.wait(12)
    assert autopilot.mode == "RTL" and autopilot.position[2] < -14 and not autopilot.critical


def test_its_first_heartbeat_tells_of_a_trouble_that_has_only_just_begun(station):
    ground, autopilot = station()
    with autopilot:
        with autopilot.paused():
            autopilot.radio_lost = True
            ground.post(mavlink.MAVLink_heartbeat_message(18, 8, 0, 0, 0, 3))
            assert autopilot.wire.wait(20)
        assert len(autopilot.received) == 1
        assert ground.hear().system_status == mavlink.MAV_STATE_CRITICAL


def test_a_position_bears_the_time_that_has_been_flown_and_not_the_hosts(station):
    ground, _ = station()
    ground.wait(100)
    request = mavlink.MAV_CMD_REQUEST_MESSAGE, 0, mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED
    ground.send(mavlink.MAVLink_command_long_message(1, 1, *request, *[0] * 6))
    assert ground.hear().time_boot_ms == 100_000


def test_wind_follows_the_seed():
    def drift(seed):
        copter = Copter(seed, height=2, heading=0, wind=1)
        for _ in range(500):
            copter.advance(STEP_S)
        return tuple(copter.position[:2])

    assert drift(1) == drift(1) != drift(2)
    assert 0.005 < np.hypot(*drift(1)) < 0.5


def test_a_muted_autopilot_leaves_the_link_to_strangers(station):
    ground, autopilot = station()
    autopilot.mute("all")
    autopilot.add_stranger("gimbal")
    autopilot.add_stranger("vehicle")
    with autopilot:
        ground.post(mavlink.MAVLink_heartbeat_message(18, 8, 0, 0, 0, 3))
        heard = [ground.hear() for _ in range(20)]
        assert {(m.get_srcSystem(), m.get_srcComponent()) for m in heard} == {(1, 154), (2, 1)}
        autopilot.mute("telemetry")
        deadline = time.monotonic() + 20
        while ((own := ground.hear()).get_srcSystem(), own.get_srcComponent()) != (1, 1):
            assert time.monotonic() < deadline
    assert own.get_type() == "HEARTBEAT"
