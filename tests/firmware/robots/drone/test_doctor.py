"""The doctor against the simulated autopilot, and against a pseudo-terminal for the serial port."""

import os
import socket
import termios
import threading
import time
import tty
from contextlib import suppress
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from spikelet.worlds.autopilot import Autopilot
from spikelet.worlds.autopilot.vehicle import ADVISED
from spikelet_firmware import system
from spikelet_firmware.robots.camera.device import Frame
from spikelet_firmware.robots.camera.sources import Optics
from spikelet_firmware.robots.drone import robot as drone
from spikelet_firmware.robots.drone import upkeep
from spikelet_firmware.robots.drone.doctor import autopilot as autopilot_checks
from spikelet_firmware.robots.drone.doctor import camera as camera_checks
from spikelet_firmware.robots.drone.doctor import port as port_checks
from tests.firmware.robots.drone.rig import commands


@pytest.fixture
def troubles(tmp_path_factory, tmp_path, monkeypatch):
    """Runs the doctor, and gives a line for each thing that it finds wrong."""
    monkeypatch.setattr(port_checks, "PROCESSES", tmp_path / "proc")
    monkeypatch.setattr(port_checks, "FIRST_LISTEN_S", 1)
    monkeypatch.setattr(upkeep, "PARAMETER_S", 0.1)  # for the names that it does not have

    def examine(**settings):
        data = tmp_path_factory.mktemp("data")
        cv2.imwrite(str(data / "a.png"), np.zeros((48, 64, 3), np.uint8))
        session = SimpleNamespace(data=str(data))
        checks = drone.doctor(session, **{"camera": str(data), **settings})
        assert all(bool(cure) != ok for ok, _, cure in checks)
        return [f"{what}: {cure}" for ok, what, cure in checks if not ok]

    return examine


@pytest.fixture
def port():
    """An autopilot at 57600 baud, which is noise at any other rate. It answers nothing."""
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    kinds = mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
    beat = mavlink.MAVLink_heartbeat_message(*kinds, 0, 0, 0, 3).pack(mavlink.MAVLink(None, 1, 1))
    done = threading.Event()

    def send():
        while not done.wait(0.02):
            with suppress(BlockingIOError):
                os.write(ours, beat if termios.tcgetattr(ours)[4] == termios.B57600 else b"\x80\0")

    sender = threading.Thread(target=send)
    sender.start()
    yield os.ttyname(theirs)
    done.set()
    sender.join()
    os.close(ours)
    os.close(theirs)


@pytest.fixture
def hurried(monkeypatch):
    monkeypatch.setattr(port_checks, "FIRST_LISTEN_S", 0.3)
    monkeypatch.setattr(port_checks, "LISTEN_S", 0.8)
    monkeypatch.setattr(autopilot_checks, "RATES_S", 0)
    monkeypatch.setattr(autopilot_checks, "LISTEN_S", 0.5)


def test_a_good_drone_passes_among_strangers_and_is_only_read(troubles):
    with Autopilot() as autopilot:
        autopilot.parameters.update(ADVISED)
        autopilot.add_stranger("gimbal")
        autopilot.add_stranger("vehicle")
        assert troubles(link=autopilot.url) == []
    sent = {(message.get_type(), message.get_srcSystem()) for _, message in autopilot.received}
    assert sent == {
        (kind, 1) for kind in ("HEARTBEAT", "PARAM_REQUEST_READ", "TIMESYNC", "COMMAND_LONG")
    }
    assert not commands(autopilot)  # but for the rates of messages


def test_unsafe_and_missing_parameters_are_named(troubles):
    with Autopilot() as autopilot:
        del autopilot.parameters["FS_THR_ENABLE"]
        found = [line.split(":")[0] for line in troubles(link=autopilot.url)]
    assert found == ["GUID_TIMEOUT = 3", "FS_THR_ENABLE", "BATT_FS_LOW_ACT = 0", "FENCE_ENABLE = 0"]


def examined(troubles, prepare=lambda _: None, **parameters):
    autopilot = Autopilot(height=0, armed=False, mode="LOITER")
    autopilot.parameters.update(ADVISED | parameters)
    prepare(autopilot)
    with autopilot:
        return troubles(link=autopilot.url)


def test_parameters_that_defeat_a_failsafe_are_named(troubles):
    radio, battery = examined(troubles, FS_OPTIONS=20, BATT_MONITOR=3, BATT_LOW_VOLT=0)
    assert radio.startswith("FS_OPTIONS = 20") and "radio is lost" in radio
    assert "no level" in battery and "set BATT_LOW_VOLT" in battery


def test_it_finds_what_would_stop_a_flight_unless_that_is_waived(troubles):
    with Autopilot() as autopilot:
        autopilot.parameters.update(ADVISED, GUID_TIMEOUT=3)
        autopilot.battery, autopilot.home_m, autopilot.estimator.compass_variance = 20, 10, 2.3
        found = troubles(link=autopilot.url, allow=["GUID_TIMEOUT"])
    assert [line.split(":")[0] for line in found] == ["compass", "battery", "home"]


def test_the_limits_must_fit_the_fence_and_its_margin(troubles):
    (line,) = examined(troubles, FENCE_ALT_MAX=6, FENCE_RADIUS=11)
    assert "above the 4 m" in line and "beyond the 9 m" in line
    assert "FENCE_ALT_MAX above 7 and FENCE_RADIUS above 12" in line


def test_the_names_of_4_7_are_read(troubles):
    def rename(autopilot):
        for name in ("SYSID_THISMAV", "SYSID_MYGCS", "ARMING_CHECK", "RTL_ALT"):
            del autopilot.parameters[name]

    station, fence = examined(troubles, rename, MAV_GCS_SYSID=1, RTL_ALT_M=12, FENCE_ACTION=1)
    assert station.startswith("MAV_GCS_SYSID = 1")
    assert "returns home at 12 m" in fence and "RTL_ALT_M" in fence


def test_an_autopilot_that_is_not_ready_says_why(troubles):
    fix, estimator, pre_arm = examined(
        troubles, lambda autopilot: autopilot.reboot() or setattr(autopilot, "mode", "LOITER")
    )
    assert "no fix" in fix and "has no position" in estimator
    assert '"PreArm: Need Position Estimate"' in pre_arm


def test_optical_flow_needs_no_fix_but_a_slow_link_is_named(troubles):
    def indoors(autopilot):
        autopilot.estimator.on_gps, autopilot.most_hz = False, 2

    (line,) = examined(troubles, indoors)
    assert line.startswith("link: ") and "positions a second" in line


def test_another_system_id_is_named(troubles):
    with Autopilot(system=7) as autopilot:
        (line,) = troubles(link=autopilot.url)
    assert "[7]" in line and "robot.system_id" in line


def test_the_baud_rate_that_works_is_named(troubles, port, hurried):
    baud, deaf = troubles(link=port)
    assert "set robot.baud = 57600, not 921600" in baud
    assert "wire the Pi's TX" in deaf


def test_noise_is_told_from_silence(troubles, port, hurried, monkeypatch):
    monkeypatch.setattr(port_checks, "BAUDS", (115200,))
    assert "bytes arrive, but no heartbeat" in troubles(link=port)[0]
    with Autopilot() as autopilot:
        autopilot.mute()
        assert "heartbeat: none" in troubles(link=autopilot.url)[0]


def test_a_refused_connection_leaves_the_report_clean(troubles, capsys):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert "refused" in troubles(link=f"tcp:127.0.0.1:{deaf.getsockname()[1]}")[0]
    assert capsys.readouterr().out == ""


def test_troubles_of_the_port(troubles, port, tmp_path, monkeypatch):
    text = tmp_path / "text"
    monkeypatch.setattr(port_checks, "BOOT_LINE", text)
    assert "raspi-config" in troubles(link=str(text))[0]
    text.write_text(f"quiet console={port.removeprefix('/dev/')},115200 console=tty1")
    assert "not a serial port" in troubles(link=str(text))[0]
    assert "serial console" in troubles(link=port)[0]
    text.write_text("Raspberry Pi 5 Model B Rev 1.0\0")
    monkeypatch.setattr(port_checks, "PI_MODEL", text)
    assert "/dev/ttyAMA0" in troubles(link="/dev/serial0")[0]
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may open anything
    assert "dialout" in troubles(link=port)[0]


def test_a_port_in_use_keeps_its_baud_rate(troubles, port, tmp_path):
    descriptors = tmp_path / "proc" / str(os.getpid() + 1) / "fd"
    descriptors.mkdir(parents=True)
    (descriptors / "3").symlink_to(port)
    with open(os.open(port, os.O_RDONLY | os.O_NOCTTY)) as line:
        before = termios.tcgetattr(line)
        assert f"process {os.getpid() + 1} has it open" in troubles(link=port)[0]
        assert termios.tcgetattr(line) == before


def test_troubles_of_the_camera(troubles, tmp_path, monkeypatch):
    link = str(tmp_path / "none")
    assert "plug it in" in troubles(link=link, camera="/dev/video977")[1]
    numbers, black = iter([1, 30]), np.zeros((4, 4, 3), np.uint8)
    frozen = SimpleNamespace(live=True, close=lambda: None, optics=Optics(), view_deg=None)
    frozen.newest = lambda: Frame((black, black), time.monotonic(), next(numbers))
    monkeypatch.setattr(camera_checks, "open_camera", lambda *_: frozen)
    _, picture, calibration = troubles(link=link, stereo="side-by-side")
    assert "never changes" in picture and "spikelet calibrate" in calibration


def test_the_link_is_left_to_a_running_program(tmp_path):
    assert system.lock(str(tmp_path))
    with Autopilot() as autopilot:
        ((ok, what, _),) = drone.doctor(SimpleNamespace(data=str(tmp_path)), link=autopilot.url)
    assert not ok and "is running" in what and not autopilot.received
