"""The on-board drone, through dronekit, against the simulated autopilot."""

import json
import time
from functools import cache

import numpy as np

from spikelet.simulation.scenarios import find
from spikelet_firmware.logs.playback import Playback
from spikelet_firmware.program.session import Session
from spikelet_firmware.robots.camera.device import Frame
from spikelet_firmware.robots.drone import robot as drone
from spikelet_firmware.runtime import Network
from spikelet_shared import log

# So that on a loaded machine only the condition under test is met.
PATIENT = {"camera_s": 20, "telemetry_s": 20, "heartbeat_s": 20, "task_s": 20}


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
        settings = {**PATIENT, "link": link, "camera": self.camera, **settings}
        robot = drone.connect(self.session, **settings)
        self.session.attach(robot)
        return robot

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
        for at, message in list(autopilot.received)
        if message.get_type() == "SET_POSITION_TARGET_LOCAL_NED"
    ]


def until(condition, seconds=30):
    """The time at which it became true."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return time.monotonic()
