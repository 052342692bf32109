"""The drone: a camera and an ArduPilot autopilot, behind the methods of `protocol.Drone`."""

import math
import signal
import threading
import time
from contextlib import ExitStack
from typing import Any

from spikelet_shared.errors import SpikeletError

from ...program.session import Session
from ...vision.box import Image
from ..camera import device as cameras
from ..camera.frame_log import FrameLog
from .eye import Eye
from .link import Link, State
from .safety import Limits, Safety, plus, turned
from .settings import LIMITS, SETTINGS, checked_settings
from .start import await_pilot, take_off

__all__ = ["SETTINGS", "Drone", "calibrate", "checked_settings", "connect", "doctor"]

FLAGS = ("--dry-run", "--take-off")
FIRST_FRAME_S = 5.0
POLL_S = 0.01
TELEMETRY_NOTE_S = 0.2
DRY_MOVE_S = 0.2


def connect(session: Session, **settings: Any) -> "Drone":
    """Returns when the task may fly, which can mean waiting for the pilot."""
    chosen = checked_settings(settings)
    for flag in session.arguments:
        if flag not in FLAGS:
            raise SpikeletError(f"{flag}: no such flag; there are {' and '.join(FLAGS)}")
    dry_run, from_ground = (flag in session.arguments for flag in FLAGS)
    if dry_run and from_ground:
        raise SpikeletError("--take-off: a dry run never flies; give only one of the two flags")
    limits = Limits(**{key: chosen[key] for key in LIMITS})
    with ExitStack() as opened:
        eye = _open_eye(session, chosen, opened)
        link = Link(chosen["link"], chosen["baud"], chosen["system_id"])
        opened.callback(link.close)
        if from_ground:
            take_off(session, link, limits, chosen["take_off_m"])
        if not dry_run:
            await_pilot(session, link, limits)
        if not dry_run and link.state().battery is None:
            session.say("the autopilot reports no battery level, so that limit cannot work")
        if not dry_run and not eye.camera.live:
            session.say("robot.camera is a recording, so the aircraft flies blind")
        session.say("dry run: no setpoint will be sent" if dry_run else "engaged")
        session.net.note("safety", event="dry-run" if dry_run else "engaged", detail="")
        return Drone(session, link, eye, limits, chosen["frames_mb"], opened)


def doctor(session: Session, **settings: Any) -> list[tuple[bool, str, str]]:
    from .doctor import examine

    return examine(session, checked_settings(settings))


def calibrate(session: Session, **settings: Any) -> None:
    cameras.calibrate(session, checked_settings(settings))


def _open_eye(session: Session, settings: dict[str, Any], opened: ExitStack) -> Eye:
    camera = settings["camera"]
    if not hasattr(camera, "newest"):
        camera = cameras.open_camera(
            camera, settings["stereo"], settings["calibration"], session.data
        )
    opened.callback(camera.close)
    eye = Eye(camera)
    opened.callback(eye.close)
    deadline = time.monotonic() + FIRST_FRAME_S
    while camera.live and not eye.glance():
        if time.monotonic() > deadline:
            raise SpikeletError("robot.camera: it gives no frames; check its cable and the setting")
        time.sleep(POLL_S)
    return eye


class Drone:
    """After a safety stop, every method of the task's raises `SafetyStop`."""

    def __init__(
        self,
        session: Session,
        link: Link,
        eye: Eye,
        limits: Limits,
        frames_mb: float,
        opened: ExitStack,
    ) -> None:
        self._session, self._link, self._eye = session, link, eye
        self._dry_run = "--dry-run" in session.arguments
        self._frames = FrameLog(session.net, frames_mb)
        self._moved = self._noted = -math.inf
        self._reported = self._closed = False
        # Only a signal gets a hung task's thread back, to write the log and end the run.
        on_main = threading.current_thread() is threading.main_thread()
        self._wakeable = on_main and hasattr(signal, "SIGUSR1")  # Windows has none
        if self._wakeable:
            usual = signal.signal(signal.SIGUSR1, self._woken)
            opened.callback(signal.signal, signal.SIGUSR1, usual)
        self._safety = Safety(link, eye, limits, self._dry_run, self._wake)
        self._opened = opened.pop_all()

    def running(self) -> bool:
        self._attend()
        return self._session.keep_going() and not self._eye.camera.ended

    def look(self) -> Image:
        return self._logged(self._next_frame().images[0])[0]

    def look_stereo(self) -> tuple[Image, Image]:
        images = self._next_frame().images
        if len(images) != 2:
            raise SpikeletError("robot.stereo: this task needs a stereo camera; set one up")
        left, right = self._logged(*images)
        return left, right

    def move(self, forward: float = 0.0, right: float = 0.0, up: float = 0.0) -> None:
        self._attend()
        if not self._session.keep_going():
            return
        self._safety.request(forward, right, up)
        while not self._safety.still.wait(0.05):
            self._attend()
            if not self._session.keep_going():
                self._safety.halt()
        if self._dry_run and self._eye.camera.live:
            time.sleep(DRY_MOVE_S)
        self._moved = time.monotonic()
        self._attend()
        self._note_telemetry()

    def telemetry(self) -> State:
        """What the autopilot last reported. Any thread may ask, after a safety stop too."""
        return self._link.state()

    def status(self) -> dict[str, Any]:
        state, stop = self._link.state(), self._safety.stop
        return {
            "mode": state.mode,
            "armed": state.armed,
            "battery": state.battery,
            "height": _rounded(state.height),
            "dry_run": self._dry_run,
            "safety": f"{stop.event}: {stop.detail}" if stop else None,
        }

    def close(self) -> None:
        """Leaves the aircraft hovering, for the pilot to land."""
        self._closed = True
        with self._opened:
            self._safety.close()
            self._report()

    def _next_frame(self) -> cameras.Frame:
        """One taken after the last move. If none comes, the safety layer ends the wait."""
        camera = self._eye.camera
        while True:
            self._attend()
            frame = self._eye.glance()
            if frame and (frame.time >= self._moved or not camera.live):
                return frame
            if camera.ended and not camera.live:
                raise SpikeletError("robot.camera: the recording has no frames; choose another")
            time.sleep(POLL_S)

    def _logged(self, *images: Image) -> tuple[Image, ...]:
        self._frames.add(*images)
        return images

    def _attend(self) -> None:
        """The task's thread does all the logging, since the log is not thread-safe."""
        self._safety.feed()
        if self._safety.stop:
            self._report()
            raise self._safety.stop
        if self._closed:
            raise SpikeletError("the drone has been closed; connect again")
        if time.monotonic() - self._noted > TELEMETRY_NOTE_S:
            self._note_telemetry()

    def _note_telemetry(self) -> None:
        state, start = self._link.state(), self._safety.start
        self._noted = time.monotonic()
        forward, right, down = turned(plus(state.position, start.position, -1), -start.heading)
        if math.isfinite(forward + right + down):
            self._session.net.note(
                "telemetry",
                t=_rounded(self._noted - self._safety.began),
                forward=_rounded(forward),
                right=_rounded(right),
                up=_rounded(-down),
                battery=state.battery,
                mode=state.mode,
            )

    def _report(self) -> None:
        if (stop := self._safety.stop) and not self._reported:
            self._reported = True
            self._note_telemetry()
            self._session.net.note("safety", event=stop.event, detail=stop.detail)
            self._session.say(str(stop))

    def _wake(self) -> None:
        if self._wakeable and (thread := threading.main_thread().ident):
            signal.pthread_kill(thread, signal.SIGUSR1)

    def _woken(self, *_: object) -> None:
        if self._safety.stop and not self._closed:
            raise self._safety.stop


def _rounded(value: float) -> float | None:
    return round(value, 3) if math.isfinite(value) else None
