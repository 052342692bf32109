"""Flies the drone's on-board program in a simulated world, over MAVLink and in real time.

The task gets the real robot, safety layer and all. Only its camera is the world's, which draws
what is seen from the position that the autopilot reports.
"""

import math
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from tqdm import tqdm

from spikelet_firmware.program.session import Session
from spikelet_firmware.robots.camera.device import Frame
from spikelet_firmware.robots.drone import robot as on_board
from spikelet_firmware.robots.drone.link import State
from spikelet_firmware.robots.drone.safety import SafetyStop, plus, turned
from spikelet_firmware.runtime import Network
from spikelet_firmware.vision.box import Image
from spikelet_shared.errors import SpikeletError

from ..worlds.autopilot import Autopilot
from ..worlds.drone.camera import Vector
from ..worlds.drone.flight import Flight
from .scenarios import Scenario

FRAME_S = 1 / 15
PATH_M = 0.05  # between the points of a flight's path


class MavlinkFlights:
    """Each flight has a new simulated autopilot, or else starts where the one at `url` hovers."""

    def __init__(
        self,
        scenario: Scenario,
        net: Network,
        seed: int,
        url: str | None,
        dry_run: bool,
        take_off: bool,
    ) -> None:
        if dry_run and take_off:
            raise SpikeletError("a dry run never takes off; leave out --dry-run or --take-off")
        if scenario.robot != "drone":
            raise SpikeletError(
                f'"{scenario.name}" is no drone task, so it cannot fly over MAVLink'
            )
        self._link = None if url is None else _simulator_link(url)
        self._given = {**scenario.settings.robot, "stereo": None, "calibration": None}
        self._settings = on_board.checked_settings(self._given)
        self._take_off = take_off
        self._session = _GroundSession(net, "", ["--dry-run"] * dry_run + ["--take-off"] * take_off)
        self._rng = np.random.default_rng(seed)

    @contextmanager
    def board(self, flight: Flight, remarks: dict[str, Any], _: bool) -> Iterator["_WorldDrone"]:
        """A safety stop ends the episode as a failure, and `remarks` names it."""
        if not isinstance(flight, Flight):
            raise SpikeletError("to fly over MAVLink, the world's start() must return a Flight")
        camera, settings = _WorldCamera(flight), dict(self._settings)
        # A task may stray either way, so its route is centred between the floor and the ceiling.
        middle = (settings["floor_m"] + settings["ceiling_m"]) / 2
        room = (middle - settings["floor_m"]) / 2
        height = middle + float(np.clip(flight.path[0][1] / 2, -room, room))
        settings["take_off_m"] = self._given.get("take_off_m", height)
        if recorder := self._session.net.recorder:  # one cap for all flights
            settings["frames_mb"] = max(0, settings["frames_mb"] - recorder.size / (1 << 20))
        remarks["safety"] = None
        with ExitStack() as stack:
            link = self._link or stack.enter_context(self._autopilot(height)).url
            drone = on_board.connect(self._session, **settings | {"link": link, "camera": camera})
            stack.callback(drone.close)
            camera.follow(drone.telemetry)
            try:
                yield _WorldDrone(drone, flight, camera)
            except SafetyStop as stop:
                remarks.update(success=False, safety=stop.event)

    def _autopilot(self, height: float) -> Autopilot:
        """It faces anywhere, so that a mix-up of frames cannot go unseen."""
        seed, heading = int(self._rng.integers(1 << 31)), self._rng.uniform(-math.pi, math.pi)
        start = (0.0, False, "LOITER") if self._take_off else (height, True, "GUIDED")
        return Autopilot(seed, *start, heading=heading, system=self._settings["system_id"])


def _simulator_link(url: str) -> str:
    """As robot.link spells it. dronekit's "udp:HOST:PORT" and "HOST:PORT" both listen."""
    match = re.fullmatch(r"(?:(udp|udpin|udpout|tcp):)?([^:/]+):([0-9]{1,5})", url)
    if not match or match[2] in ("udp", "udpin", "udpout", "tcp") or not 0 < int(match[3]) < 65536:
        raise SpikeletError(
            f'--connect: "{url}" is no simulator\'s address; write tcp:HOST:PORT, '
            "udpin:HOST:PORT or udpout:HOST:PORT, such as tcp:127.0.0.1:5760"
        )
    return f"{'udpin' if match[1] in (None, 'udp') else match[1]}:{match[2]}:{match[3]}"


class _GroundSession(Session):
    """It has no data folder: the simulation keeps the log and what is learned."""

    def say(self, text: str) -> None:
        tqdm.write(text, file=sys.stderr)  # clear of any progress bar
        self.net.note("message", text=text)

    def keep_going(self) -> bool:
        return True


class _WorldCamera:
    """A live camera in the world, which also traces the flight's path."""

    live, ended = True, False

    def __init__(self, flight: Flight) -> None:
        self._flight = flight
        self._position = flight.path[0]
        self._state: Callable[[], State] | None = None
        self._origin: State | None = None
        self._frame: Frame | None = None
        self._lock = threading.Lock()

    def follow(self, state: Callable[[], State]) -> None:
        """The aircraft is now at the flight's start, facing forward."""
        self._state = state
        self.trace(0)

    def trace(self, least_m: float) -> Vector:
        """The position in the world. It joins the path if that ends more than `least_m` away."""
        path = self._flight.path
        with self._lock:
            state = self._state() if self._state else None
            if state and all(map(math.isfinite, (*state.position, state.heading))):
                origin = self._origin = self._origin or state
                flown = plus(state.position, origin.position, -1)
                forward, right, down = turned(flown, -origin.heading)
                self._position = path[0] + (right, -down, forward)
            if np.linalg.norm(self._position - path[-1]) > least_m:
                path.append(self._position)
            return self._position

    def newest(self) -> Frame:
        now, frame = time.monotonic(), self._frame
        if not frame or now - frame.time >= FRAME_S:
            images = self._flight.view(self.trace(PATH_M))
            frame = self._frame = Frame(images, now, frame.number + 1 if frame else 1)
        return frame

    def close(self) -> None:
        self.trace(0)


class _WorldDrone:
    """The real drone, whose moves the world counts and whose episode the world can end."""

    def __init__(self, drone: on_board.Drone, flight: Flight, camera: _WorldCamera) -> None:
        self._drone, self._flight, self._camera = drone, flight, camera

    def running(self) -> bool:
        return self._drone.running() and self._flight.running()

    def look(self) -> Image:
        return self._drone.look()

    def look_stereo(self) -> tuple[Image, Image]:
        return self._drone.look_stereo()

    def move(self, forward: float = 0.0, right: float = 0.0, up: float = 0.0) -> None:
        self._drone.move(forward, right, up)
        self._flight.count(forward)
        self._camera.trace(0)
