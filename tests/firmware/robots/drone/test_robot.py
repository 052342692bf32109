"""The drone's moves, start, links and settings."""

import math
import os
import socket
import termios
import time
import tty
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import cv2
import numpy as np
import pytest

from spikelet.worlds.autopilot import Autopilot
from spikelet_firmware.robots.drone import link as drone_link
from spikelet_firmware.robots.drone import robot as drone
from spikelet_firmware.robots.drone.safety import SafetyStop
from spikelet_shared.errors import SpikeletError
from tests.firmware.robots.drone.rig import Rig, at_rest, commands, relay, setpoints, until


@contextmanager
def serial_port(autopilot):
    """A pty has no baud rate, so this makes noise of the bytes unless it is set to 921600."""
    far, port = os.openpty()
    tty.setraw(port)

    def garble(data):
        right = termios.tcgetattr(port)[4] == termios.B921600
        return data if right else np.random.default_rng(len(data)).bytes(len(data))

    try:
        with relay(autopilot, lambda: far, garble):
            yield os.ttyname(port)
    finally:
        os.close(far)
        os.close(port)


@contextmanager
def tcp_port(autopilot):
    accepted = []

    def accept():
        accepted.append(server.accept()[0])
        return accepted[0].fileno()

    with socket.create_server(("127.0.0.1", 0)) as server, relay(autopilot, accept):
        yield f"tcp:127.0.0.1:{server.getsockname()[1]}"
    accepted[0].close()


@contextmanager
def udp_listener(autopilot):
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    autopilot.wire.add_peer(address)  # as if set to send there
    yield f"udpin:127.0.0.1:{address[1]}"


def test_moves_are_accurate_in_the_body_frame_whoever_shares_the_link(tmp_path):
    rig = Rig(tmp_path)
    with Autopilot(heading=math.pi / 2) as autopilot:  # facing east
        autopilot.add_stranger("gimbal")
        autopilot.add_stranger("vehicle")
        with closing(rig.connect(autopilot.url, speed=0.5)) as robot:
            goal = autopilot.position
            for step, offset in [((0.2, 0, 0), (0, 0.2, 0)), ((0, 0.2, 0.2), (-0.2, 0, -0.2))]:
                began, goal = time.monotonic(), goal + offset
                robot.move(*step)
                assert math.dist(autopilot.position, goal) < 0.08
                until(lambda: setpoints(autopilot)[-1][1] == 0, 5)
                assert robot.look().shape == (24, 32, 3)
                assert rig.camera.frame.time >= robot._moved > began
        assert autopilot.copter.heading == pytest.approx(math.pi / 2)
        assert max(speed for _, speed in setpoints(autopilot)) == pytest.approx(0.5)
        assert not commands(autopilot)
        for _, message in autopilot.received:
            assert (message.get_srcSystem(), message.get_srcComponent()) == (1, 191)
            if hasattr(message, "type_mask"):
                assert (message.coordinate_frame, message.type_mask) == (8, 1479)
    last = [note for note in rig.notes() if "forward" in note][-1]
    assert [last["forward"], last["right"], last["up"]] == pytest.approx([0.2] * 3, abs=0.08)
    assert rig.camera.closed


@pytest.mark.parametrize("port", [serial_port, tcp_port, udp_listener])
def test_it_flies_over_each_kind_of_link(tmp_path, port):
    with Autopilot() as autopilot, port(autopilot) as link:
        with closing(Rig(tmp_path).connect(link)) as robot:
            robot.move(right=0.2)
        assert at_rest(autopilot)[1] == pytest.approx(0.2, abs=0.08)


def test_it_waits_for_guided_and_says_so(tmp_path):
    rig = Rig(tmp_path)
    with Autopilot(mode="LOITER") as autopilot, ThreadPoolExecutor() as pool:
        connecting = pool.submit(rig.connect, autopilot.url)
        try:
            until(lambda: "switch to GUIDED" in rig.status()["message"])
            assert not connecting.done() and not setpoints(autopilot) and not commands(autopilot)
        finally:
            autopilot.mode = "GUIDED"
        with closing(connecting.result()) as robot:
            assert robot.running()


def test_it_neither_arms_nor_takes_off_unasked_and_can_be_stopped_while_waiting(tmp_path):
    (tmp_path / "stop").touch()
    with Autopilot(height=0, armed=False) as autopilot, pytest.raises(KeyboardInterrupt):
        Rig(tmp_path).connect(autopilot.url)
    assert not commands(autopilot) and not setpoints(autopilot)


def test_take_off_is_not_cut_short_by_a_setpoint(tmp_path):
    rig = Rig(tmp_path, "--take-off")
    autopilot = Autopilot(height=0, armed=False, mode="STABILIZE")
    with autopilot, closing(rig.connect(autopilot.url, take_off_m=0.8)):
        assert not setpoints(autopilot)
        assert autopilot.position[2] == pytest.approx(-0.8, abs=0.2)


def test_a_dry_run_reads_a_recording_to_its_end_and_sends_no_setpoint(tmp_path):
    for shade in range(3):
        cv2.imwrite(str(tmp_path / f"{shade}.png"), np.full((24, 32, 3), shade, np.uint8))
    seen = []
    with Autopilot() as autopilot:
        robot = Rig(tmp_path, "--dry-run").connect(autopilot.url, camera=str(tmp_path))
        with closing(robot):
            while robot.running():
                seen.append(robot.look()[0, 0, 0])
                robot.move(right=0.2)
            with pytest.raises(SafetyStop):
                robot.move(up=math.inf)
        assert seen == [0, 1, 2]
        assert not setpoints(autopilot) and not commands(autopilot)


def test_a_wrong_baud_rate_gives_the_cure_in_time(tmp_path):
    rig, began = Rig(tmp_path), time.monotonic()
    with (
        Autopilot() as autopilot,
        serial_port(autopilot) as port,
        pytest.raises(SpikeletError, match=r"noise at 115200 baud; set robot\.baud"),
    ):
        rig.connect(port, baud=115200)
    assert time.monotonic() - began < 15


def test_another_vehicle_is_never_taken_for_ours(tmp_path, monkeypatch):
    monkeypatch.setattr(drone_link, "HEARTBEAT_WAIT_S", 1)
    with (
        Autopilot(system=7) as autopilot,
        pytest.raises(SpikeletError, match=r"only from \[7\]; set robot\.system_id"),
    ):
        Rig(tmp_path).connect(autopilot.url)


def test_a_wrong_port_or_no_camera_gives_the_cure_in_time(tmp_path):
    rig, missing = Rig(tmp_path), str(tmp_path / "missing")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for link, settings, cure in [
            (missing, {}, "set robot.link to /dev/serial0"),
            (f"tcp:127.0.0.1:{deaf.getsockname()[1]}", {}, "check robot.link"),
            (missing, {"camera": missing}, "a camera is"),
        ]:
            began = time.monotonic()
            with pytest.raises(SpikeletError, match=cure):
                rig.connect(link, **settings)
            assert time.monotonic() - began < 15


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        ({"sped": 1}, 'did you mean "speed"'),
        ({"speed": math.nan}, "above 0"),
        ({"run_s": True}, "above 0"),
        ({"baud": 9600.5}, "whole"),
        ({"floor_m": 6}, "below robot.ceiling_m"),
        ({"end": "home"}, '"land" or "return"'),
        ({"link": "tcp:127.0.0.1"}, "HOST:PORT"),
    ],
)
def test_bad_settings_are_refused(settings, problem):
    with pytest.raises(SpikeletError, match=problem):
        drone.checked_settings(settings)


@pytest.mark.parametrize("flags", [["--dryrun"], ["--dry-run", "--take-off"]])
def test_a_mistaken_flag_never_flies(tmp_path, flags):
    with pytest.raises(SpikeletError, match="flag"):
        Rig(tmp_path, *flags).connect(str(tmp_path / "port"))
