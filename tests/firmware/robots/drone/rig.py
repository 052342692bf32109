"""The on-board drone, through dronekit, against the simulated autopilot."""

import json
import os
import select
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache

import numpy as np
import pytest

from spikelet.simulation.scenarios import find
from spikelet_firmware.logs.playback import Playback
from spikelet_firmware.program.session import Session
from spikelet_firmware.robots.camera.device import Frame
from spikelet_firmware.robots.drone import robot as drone
from spikelet_firmware.robots.drone.safety import SafetyStop
from spikelet_firmware.runtime import Network
from spikelet_shared import log

PROMPT_S = 0.5
# So that on a loaded machine only the condition under test is met.
PATIENT = {"camera_s": 20, "telemetry_s": 20, "heartbeat_s": 20, "task_s": 20}
WAIVED = ["GUID_TIMEOUT", "FS_OPTIONS"]


class NoisyCamera:
    """30 frames a second, until its `fault` is "stale", "frozen" or "broken"."""

    live, ended = True, False

    def __init__(self):
        self.fault = self.frame = None
        self.closed = False

    def newest(self):
        number = int(30 * time.monotonic())
        if self.fault == "broken":
            raise OSError("unplugged")
        if self.fault == "frozen":
            return self.frame._replace(time=number / 30, number=number)
        if not self.fault:
            image = np.random.default_rng(number).integers(0, 256, (24, 32, 3), np.uint8)
            self.frame = Frame((image,), number / 30, number)
        return self.frame

    def close(self):
        self.closed = True


@cache
def table():
    return find("colour-match").payload("ev3").table


class Rig:
    def __init__(self, folder, *flags):
        self.folder, self.camera = folder, NoisyCamera()
        self.session = Session(Network(table()), str(folder), list(flags))
        self.session.begin(str(folder), {})

    def connect(self, link, **settings):
        usual = {**PATIENT, "link": link, "camera": self.camera, "allow": WAIVED}
        robot = drone.connect(self.session, **usual | settings)
        self.session.attach(robot)
        return robot

    @contextmanager
    def connecting(self, link, **settings):
        """A future robot, for a start that has to wait. Leaving the block stops it."""
        with ThreadPoolExecutor() as pool:
            future = pool.submit(self.connect, link, **settings)
            try:
                yield future
            finally:
                (self.folder / "stop").touch()
                if not future.exception():
                    future.result().close()

    def await_message(self, words):
        until(lambda: words in self.status()["message"])

    def status(self):
        return json.loads((self.folder / "status.json").read_text())

    def notes(self):
        self.session.end("finished")
        with Playback(str(next(self.folder.glob("logs/*")))) as playback:
            return [json.loads(data)[1] for kind, data, _ in playback.entries if kind == log.NOTE]


def setpoints(autopilot):
    """(time, speed) of each one on the wire."""
    return [
        (at, float(np.linalg.norm([message.vx, message.vy, message.vz])))
        for at, message in autopilot.received
        if message.get_type() == "SET_POSITION_TARGET_LOCAL_NED"
    ]


def until(condition, seconds=30):
    """The time at which it became true."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return time.monotonic()


def at_rest(autopilot):
    """Its position, once it has stopped coasting."""
    until(lambda: np.linalg.norm(autopilot.velocity) < 0.03)
    return autopilot.position


def commands(autopilot):
    """Each one on the wire, but for those that set a message's rate."""
    sent = [message for _, message in autopilot.received]
    return [m for m in sent if m.get_type() == "COMMAND_LONG" and m.command != 511]


def told(autopilot):
    """All that was sent for the ground station to show, with chunks joined."""
    sent = [message for _, message in autopilot.received]
    return "".join(message.text for message in sent if message.get_type() == "STATUSTEXT")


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
    events = [note["event"] for note in rig.notes() if "event" in note]
    assert events == ["waived", "engaged", event]


@contextmanager
def relay(autopilot, get_descriptor, garble=lambda data: data):
    """Carries bytes between the autopilot's UDP port and a pty or a TCP connection."""
    done = threading.Event()

    def carry():
        far = get_descriptor()
        with socket.socket(type=socket.SOCK_DGRAM) as near, suppress(OSError):
            near.connect(("127.0.0.1", int(autopilot.url.rpartition(":")[2])))
            while not done.is_set():
                ready = select.select([near, far], [], [], 0.05)[0]
                if far in ready:
                    near.send(os.read(far, 4096))
                if near in ready:
                    os.write(far, garble(near.recv(4096)))

    thread = threading.Thread(target=carry, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(5)
