"""Flies the drone's on-board program in a simulated world, over MAVLink and in real time.

The task gets the real robot, safety layer and all. Only its camera is the world's, which draws
what is seen from the simulator's true position. The task itself has only the estimate.
"""

import math
import re
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from tqdm import tqdm

from spikelet_firmware.program.session import Session
from spikelet_firmware.robots.camera.device import Frame
from spikelet_firmware.robots.drone import robot as on_board
from spikelet_firmware.robots.drone.link import Link
from spikelet_firmware.robots.drone.protocol import CYCLE_S, WITHIN_M, Telemetry
from spikelet_firmware.robots.drone.state import Truth
from spikelet_firmware.robots.drone.stops import SafetyStop
from spikelet_firmware.robots.drone.vectors import as_seen, plus
from spikelet_firmware.runtime import Network
from spikelet_firmware.vision.box import Image
from spikelet_shared.errors import SpikeletError

from ..files.inert import printable
from ..worlds.autopilot import Autopilot
from ..worlds.autopilot.vehicle import ADVISED
from ..worlds.drone.camera import Vector
from ..worlds.drone.flight import Flight
from .scenarios import Scenario

FRAME_S = 1 / 15
UNSEEN_FRAME_S = 0.25  # drawing is costly, and the safety layer needs only a sign of life
PATH_M = 0.05  # between the points of a flight's path
LONGEST_GUESS_S = 1.0  # for which a reported velocity carries the camera on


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
    def board(self, flight: Flight, remarks: dict[str, Any]) -> Iterator["_WorldDrone"]:
        """A safety stop ends the episode as a failure, and `remarks` names it.

        They also get the `seconds` from engaging to the end of the task.
        """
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
            settings |= {"link": link, "camera": camera}
            drone = on_board.connect(self._session, True, **settings)
            stack.callback(drone.close)
            if not camera.follow(drone.link):
                self._session.say("no SIM_STATE comes, so the world follows the estimate")
            try:
                yield _WorldDrone(drone, flight, camera)
            except SafetyStop as stop:
                remarks.update(success=False, safety=stop.event)
            remarks["seconds"] = round(drone.telemetry().t, 1)

    def _autopilot(self, height: float) -> Autopilot:
        """It faces anywhere, so that a mix-up of frames cannot go unseen."""
        seed, heading = int(self._rng.integers(1 << 31)), self._rng.uniform(-math.pi, math.pi)
        start = (0.0, False, "LOITER") if self._take_off else (height, True, "GUIDED")
        autopilot = Autopilot(seed, *start, heading=heading, system=self._settings["system_id"])
        room_m = 2 * max(self._settings["radius_m"], self._settings["ceiling_m"], 50)
        autopilot.parameters.update(ADVISED, FENCE_RADIUS=room_m, FENCE_ALT_MAX=room_m)
        return autopilot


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
        tqdm.write(printable(text), file=sys.stderr)  # clear of any progress bar
        self.net.note("message", text=text)

    def keep_going(self) -> bool:
        return True


class _WorldCamera:
    """A live camera in the world, which also traces the flight's path."""

    live, ended = True, False

    def __init__(self, flight: Flight) -> None:
        self._flight = flight
        self._position, self._first_heading = flight.path[0], flight.heading
        self._link: Link | None = None
        self._origin: Truth | None = None
        self._truthful = False
        self._frame: Frame | None = None
        self._task_thread = threading.current_thread()
        self._lock = threading.Lock()

    def follow(self, link: Link) -> bool:
        """The aircraft is now at the flight's start. Returns whether its true place is known."""
        self._truthful, self._link = bool(link.inbox.truth()), link
        self.trace(0)
        return self._truthful

    def trace(self, least_m: float) -> Vector:
        """The position in the world by now.

        The last one that was reported joins the path, if that ends more than `least_m` away.
        """
        path, ahead = self._flight.path, np.zeros(3)
        with self._lock:
            if told := self._told():
                origin = self._origin = self._origin or told
                facing = origin.heading - self._first_heading
                forward, right, up = as_seen(plus(told.position, origin.position, -1), facing)
                self._position = path[0] + (right, up, forward)
                self._flight.heading = told.heading - facing
                forward, right, up = as_seen(told.velocity, facing)
                ahead += np.multiply((right, up, forward), min(told.age, LONGEST_GUESS_S))
            if np.linalg.norm(self._position - path[-1]) > least_m:
                path.append(self._position)
            return self._position + ahead

    def _told(self) -> Truth | None:
        if not self._link:
            return None
        state = self._link.state()
        told = self._link.inbox.truth() if self._truthful else None
        if not self._truthful and all(map(math.isfinite, (*state.position, state.heading))):
            told = Truth(state.position, state.velocity, state.heading, state.position_age)
        return told and told._replace(age=told.age + state.round_trip_s / 2)

    def newest(self) -> Frame:
        now, frame = time.monotonic(), self._frame
        position, for_task = self.trace(PATH_M), threading.current_thread() is self._task_thread
        if not frame or now - frame.time >= (FRAME_S if for_task else UNSEEN_FRAME_S):
            images = self._flight.view(position)
            frame = self._frame = Frame(images, now, frame.number + 1 if frame else 1)
        return frame

    def close(self) -> None:
        self.trace(0)


class _WorldDrone:
    """The real drone, whose moves the world counts and whose episode the world can end."""

    def __init__(self, drone: on_board.Drone, flight: Flight, camera: _WorldCamera) -> None:
        self._drone, self._flight, self._camera = drone, flight, camera
        self._counted_s, self.view_deg = 0.0, flight.view_deg

    def running(self) -> bool:
        return self._drone.running() and self._flight.running()

    def look(self) -> Image:
        return self._drone.look()

    def look_stereo(self) -> tuple[Image, Image]:
        return self._drone.look_stereo()

    def move(self, forward: float = 0.0, right: float = 0.0, up: float = 0.0) -> None:
        self._drone.move(forward, right, up)
        self._count(forward)

    def glide(
        self, forward: float = 0.0, right: float = 0.0, up: float = 0.0, within: float = WITHIN_M
    ) -> None:
        self._drone.glide(forward, right, up, within)
        self._count(forward)

    def fly(
        self, forward: float = 0.0, right: float = 0.0, up: float = 0.0, turn: float = 0.0
    ) -> None:
        self._drone.fly(forward, right, up, turn)
        cycles = round((self.telemetry().t - self._counted_s) / CYCLE_S)  # more, if one overran
        self._flight.cycles += cycles
        self._counted_s += cycles * CYCLE_S
        self._camera.trace(0)

    def turn(self, degrees: float) -> None:
        self._drone.turn(degrees)
        self._count(0)

    def telemetry(self) -> Telemetry:
        return self._drone.telemetry()

    def _count(self, forward: float) -> None:
        self._flight.count(forward)
        self._counted_s = self.telemetry().t
        self._camera.trace(0)
