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
from .checks import Watch
from .eye import Eye
from .handover import Handover
from .limits import Limits
from .link import Link
from .protocol import CYCLE_S, WITHIN_M, Telemetry
from .safety import Safety
from .settings import PARAMETERS, SETTINGS, checked_settings
from .stops import SafetyStop
from .upkeep import RATES_HZ
from .vectors import ZERO, as_seen, plus

__all__ = ["SETTINGS", "Drone", "calibrate", "checked_settings", "connect", "doctor"]

FLAGS = ("--dry-run", "--take-off")
FIRST_FRAME_S = 5.0
POLL_S = 0.01
TELEMETRY_NOTE_S = 0.2
DRY_MOVE_S = 0.2


def connect(session: Session, simulated: bool = False, /, **settings: Any) -> "Drone":
    """Returns when the task may fly, which can mean waiting for the pilot.

    A `simulated` aircraft is asked where it truly is. Its throttle stick and its parameters
    bring only warnings.
    """
    chosen = checked_settings(settings)
    for flag in session.arguments:
        if flag not in FLAGS:
            raise SpikeletError(f"{flag}: no such flag; there are {' and '.join(FLAGS)}")
    dry_run, from_ground = (flag in session.arguments for flag in FLAGS)
    if dry_run and from_ground:
        raise SpikeletError("--take-off: a dry run never flies; give only one of the two flags")
    if chosen["allow"]:
        session.net.note("safety", event="waived", detail=", ".join(chosen["allow"]))
    waived = {*chosen["allow"], *(PARAMETERS if simulated else ())}
    with ExitStack() as opened:
        eye = _open_eye(session, chosen, opened)
        rates = RATES_HZ | ({"SIM_STATE": RATES_HZ["LOCAL_POSITION_NED"]} if simulated else {})
        link = Link(chosen["link"], chosen["baud"], chosen["system_id"], rates)
        opened.callback(link.close)
        watch = Watch(link.inbox, eye, Limits.of(chosen), waived)
        handover = Handover(session, link, watch, chosen, minds_throttle=not (simulated or dry_run))
        opened.callback(handover.voice.log_autopilot)
        try:
            if from_ground:
                handover.take_off()
            elif dry_run:
                handover.settle()
                watch.take_charge()
            else:
                handover.await_pilot()
        except SpikeletError as error:
            link.tell(str(error), warning=True)
            if isinstance(error, SafetyStop):
                session.net.note("safety", event=error.event, detail=error.detail)
            raise
        say = handover.voice.say
        if not dry_run and link.state().battery is None:
            say("the autopilot reports no battery level, so that limit cannot work", warning=True)
        if not dry_run and not eye.camera.live:
            say("robot.camera is a recording, so the aircraft flies blind", warning=True)
        say("dry run: no setpoint will be sent" if dry_run else "engaged")
        session.net.note("safety", event="dry-run" if dry_run else "engaged", detail="")
        return Drone(session, link, eye, watch, handover, chosen, opened)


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
        watch: Watch,
        handover: Handover,
        settings: dict[str, Any],
        opened: ExitStack,
    ) -> None:
        self._session, self.link, self._eye = session, link, eye
        self.recorded = not eye.camera.live
        self.view_deg: float | None = getattr(eye.camera, "view_deg", None)
        self._dry_run = "--dry-run" in session.arguments
        self._frames = FrameLog(session.net, settings["frames_mb"])
        self._handover = handover
        self._moved = self._noted = self._cycle = -math.inf
        self._reported = self._closed = False
        # Only a signal gets a hung task's thread back, to write the log and end the run.
        on_main = threading.current_thread() is threading.main_thread()
        self._wakeable = on_main and hasattr(signal, "SIGUSR1")  # Windows has none
        if self._wakeable:
            usual = signal.signal(signal.SIGUSR1, self._woken)
            opened.callback(signal.signal, signal.SIGUSR1, usual)
        self._safety = Safety(link, watch, self._dry_run, handover.minds_throttle, self._wake)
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
        self._go("move", forward, right, up)

    def glide(
        self, forward: float = 0.0, right: float = 0.0, up: float = 0.0, within: float = WITHIN_M
    ) -> None:
        self._go("glide", forward, right, up, within)

    def turn(self, degrees: float) -> None:
        self._go("turn", degrees)

    def fly(
        self, forward: float = 0.0, right: float = 0.0, up: float = 0.0, turn: float = 0.0
    ) -> None:
        self._ask("fly", forward, right, up, turn)
        self._cycle = max(self._cycle + CYCLE_S, time.monotonic())
        time.sleep(max(self._cycle - time.monotonic(), 0))
        self._attend()

    def telemetry(self) -> Telemetry:
        """Any thread may ask, after a safety stop too. What the autopilot has not said is NaN."""
        state, safety = self.link.state(), self._safety
        start, motion = safety.start, safety.forecast.present(state)
        return Telemetry(
            time.monotonic() - safety.began,
            *as_seen(plus(motion.position, start.position, -1), start.heading),
            math.degrees(math.remainder(state.heading - start.heading, math.tau)),
            as_seen(motion.velocity, state.heading),
            ZERO if self._dry_run else as_seen(safety.to_go(motion.position), state.heading),
            state.height,
            state.battery,
        )

    def status(self) -> dict[str, Any]:
        state, stop = self.link.state(), self._safety.stop
        return {
            "mode": state.mode,
            "armed": state.armed,
            "battery": state.battery,
            "height": _rounded(state.height),
            "dry_run": self._dry_run,
            "link": state.describe_link() if state.period_s else None,
            "safety": f"{stop.event}: {stop.detail}" if stop else None,
        }

    def close(self) -> None:
        """Leaves the aircraft hovering, landing or returning, as `robot.end` says."""
        if self._closed:
            return
        self._closed = True
        with self._opened:
            self._safety.close()
            if not self._safety.stop:
                self.link.tell("the task has ended")
            self._report()
            if not self._dry_run:
                self._handover.finish(self._safety.stop)

    def _go(self, method: str, *values: float) -> None:
        self._ask(method, *values)
        if self._dry_run and self._eye.camera.live:
            time.sleep(DRY_MOVE_S)
        self._moved = time.monotonic()
        self._attend()
        self._note_telemetry()

    def _ask(self, method: str, *values: float) -> None:
        """Returns when the safety layer lets the task go on."""
        self._attend()
        while self._safety.held and self._session.keep_going():
            time.sleep(CYCLE_S)
            self._attend()
        if self._session.keep_going():
            self._safety.request(method, *values)
        else:
            self._safety.halt()
        while not self._safety.reached.wait(0.05):
            self._attend()
            if not self._session.keep_going():
                self._safety.halt()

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
        self._handover.voice.mind_throttle(self._safety.throttle_is_down)

    def _note_telemetry(self) -> None:
        state, start = self.link.state(), self._safety.start
        self._noted = time.monotonic()
        self._handover.voice.log_autopilot()
        forward, right, up = as_seen(plus(state.position, start.position, -1), start.heading)
        if math.isfinite(forward + right + up):
            self._session.net.note(
                "telemetry",
                t=_rounded(self._noted - self._safety.began),
                forward=_rounded(forward),
                right=_rounded(right),
                up=_rounded(up),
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
