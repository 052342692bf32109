"""Keeps what one autopilot says. The link's thread writes here, and any thread may read."""

import math
import time
from collections import deque
from dataclasses import dataclass
from statistics import median
from typing import Any

from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from .parameters import stick_share, throttle_channel
from .state import State, Truth
from .vectors import plus

AUTOPILOT, COMPANION = 1, 191  # component ids
TELEMETRY = ("LOCAL_POSITION_NED", "GLOBAL_POSITION_INT", "ATTITUDE", "EKF_STATUS_REPORT")
CHUNK = 50  # characters of a STATUSTEXT
CHUNK_WAIT_S = 0.5
SAMPLES = 5  # of the link's rate and delay
JUMP_M, JUMP_M_S2 = 0.5, 1.0  # beyond what the velocities explain; more if positions are rare
NO_PULSE = (0, 0xFFFF)
METRES_PER_DEGREE = 111_319.5
ALARMS = (mavlink.MAV_STATE_CRITICAL, mavlink.MAV_STATE_EMERGENCY)


@dataclass
class Text:
    time: float
    words: str
    whole: bool
    number: int  # which its chunks share


class Inbox:
    def __init__(self) -> None:
        self.heard: dict[str, tuple[float, Any]] = {}
        self.parameters: dict[str, float] = {}
        self.answers: dict[int, tuple[float, int]] = {}  # when, and the result, by command
        self.departures = 0  # from being armed in GUIDED, however brief
        self.last_departure = ""
        self.reboots = 0
        self.pings: deque[int] = deque(maxlen=20)  # the stamps of our TIMESYNC messages
        self._texts: deque[Text] = deque(maxlen=100)
        self._unread: deque[Text] = deque(maxlen=100)
        self._armed, self._mode = False, ""
        self._periods: deque[float] = deque(maxlen=SAMPLES)
        self._round_trips: deque[float] = deque(maxlen=SAMPLES)
        self._jump = -math.inf, 0.0
        self._first_latitude: float | None = None

    def hear(self, message: Any) -> None:
        name, now = message.get_type(), time.monotonic()
        if handler := getattr(self, "_on_" + name.lower(), None):
            handler(message, now)
        self.heard[name] = now, message

    @property
    def guided(self) -> bool:
        return self._armed and self._mode == "GUIDED"

    def age(self, name: str) -> float:
        return time.monotonic() - self.heard.get(name, (-math.inf,))[0]

    def texts(self, since: float) -> list[str]:
        """Each once, oldest first."""
        return list(dict.fromkeys(text.words for text in self._texts.copy() if text.time >= since))

    def take_texts(self) -> list[str]:
        """Those not taken before. Only one thread may take them."""
        taken, late = [], time.monotonic() - CHUNK_WAIT_S
        while self._unread and (self._unread[0].whole or self._unread[0].time < late):
            taken.append(self._unread.popleft().words)
        return taken

    def state(self) -> State:
        heard, now = self.heard.copy(), time.monotonic()

        def age(name: str) -> float:
            return now - heard[name][0] if name in heard else math.inf

        def read(name: str, *fields: str, missing: float = math.nan) -> Any:
            return tuple(getattr(heard[name][1], f) if name in heard else missing for f in fields)

        sensors = (f"onboard_control_sensors_{kind}" for kind in ("present", "enabled", "health"))
        present, enabled, healthy = read("SYS_STATUS", *sensors, missing=0)
        failed, pre_arm = present & ~healthy, mavlink.MAV_SYS_STATUS_PREARM_CHECK
        (status,) = read("HEARTBEAT", "system_status")
        (battery,) = read("SYS_STATUS", "battery_remaining")
        fix, satellites = read("GPS_RAW_INT", "fix_type", "satellites_visible", missing=0)
        radio_lost = failed & mavlink.MAV_SYS_STATUS_SENSOR_RC_RECEIVER
        # A fence that only reports is not "enabled", and one that is turned off keeps its breach.
        fence = mavlink.MAV_SYS_STATUS_GEOFENCE
        fence_on = bool(enabled & fence or self.parameters.get("FENCE_ENABLE"))
        return State(
            armed=self._armed,
            mode=self._mode,
            landed=not self._armed or status == mavlink.MAV_STATE_STANDBY,
            critical=status in ALARMS,
            position=read("LOCAL_POSITION_NED", "x", "y", "z"),
            velocity=read("LOCAL_POSITION_NED", "vx", "vy", "vz"),
            home=read("HOME_POSITION", "x", "y", "z"),
            height=read("GLOBAL_POSITION_INT", "relative_alt")[0] / 1000,
            heading=read("ATTITUDE", "yaw")[0],
            turn_rate=read("ATTITUDE", "yawspeed")[0],
            battery=battery if battery >= 0 else None,
            estimator=read("EKF_STATUS_REPORT", "flags", missing=0)[0],
            fix=fix,
            satellites=satellites,
            jump_m=self._jump[1],
            armable=bool(healthy & pre_arm) if enabled & pre_arm else None,
            fence_on=fence_on,
            fence_breached=fence_on and bool(failed & fence),
            throttle=None if radio_lost else self._throttle(heard.get("RC_CHANNELS")),
            parameters=self.parameters,
            round_trip_s=median(self._round_trips.copy() or [0.0]),
            period_s=median(self._periods.copy() or [0.0]),
            heartbeat_age=age("HEARTBEAT"),
            telemetry_age=max(map(age, TELEMETRY)),
            position_age=age("LOCAL_POSITION_NED"),
            heading_age=age("ATTITUDE"),
            battery_age=age("SYS_STATUS"),
            jump_age=now - self._jump[0],
        )

    @property
    def measured(self) -> bool:
        """Whether the link's rate and delay are known, and a stick has had time to be heard."""
        return len(self._periods) > 2 and bool(self._round_trips) and "RC_CHANNELS" in self.heard

    def truth(self) -> Truth | None:
        """A simulator's. Without the integer fields, its latitude is too coarse to be of use."""
        at, told = self.heard.get("SIM_STATE", (0.0, None))
        if not (told and (told.lat_int or told.lon_int)):
            return None
        north, east = (1e-7 * METRES_PER_DEGREE * angle for angle in (told.lat_int, told.lon_int))
        if self._first_latitude is None:
            self._first_latitude = math.radians(1e-7 * told.lat_int)
        position = north, east * math.cos(self._first_latitude), -told.alt
        return Truth(position, (told.vn, told.ve, told.vd), told.yaw, time.monotonic() - at)

    def _throttle(self, heard: tuple[float, Any] | None) -> float | None:
        channel = throttle_channel(self.parameters)
        if not heard or not 0 < channel <= heard[1].chancount:
            return None
        pulse = getattr(heard[1], f"chan{channel}_raw", 0)
        return None if pulse in NO_PULSE else stick_share(self.parameters, pulse)

    def _on_heartbeat(self, message: Any, _: float) -> None:
        armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
        mode = mavutil.mode_string_v10(message)
        if self.guided and not (armed and mode == "GUIDED"):
            self.last_departure = mode if armed else "disarmed"
            self.departures += 1
        self._armed, self._mode = armed, mode

    def _on_attitude(self, message: Any, _: float) -> None:
        """It comes with or without a position, so its clock is the one to show a reboot."""
        last = self.heard.get("ATTITUDE")
        if last and message.time_boot_ms < last[1].time_boot_ms - 1000:
            self.heard = {name: self.heard[name] for name in self.heard.keys() & {"HEARTBEAT"}}
            self.parameters = {}
            self.reboots += 1

    def _on_local_position_ned(self, new: Any, now: float) -> None:
        if "LOCAL_POSITION_NED" not in self.heard:
            return
        old = self.heard["LOCAL_POSITION_NED"][1]
        seconds = (new.time_boot_ms - old.time_boot_ms) / 1000
        if seconds > 0:
            self._periods.append(seconds)
            velocities = plus((old.vx, old.vy, old.vz), (new.vx, new.vy, new.vz))
            expected = plus((old.x, old.y, old.z), velocities, seconds / 2)
            jump = math.dist(expected, (new.x, new.y, new.z))
            if jump > JUMP_M + JUMP_M_S2 * seconds**2:
                self._jump = now, jump

    def _on_timesync(self, message: Any, now: float) -> None:
        if message.tc1 and message.ts1 in self.pings:
            self._round_trips.append(now - message.ts1 / 1e9)

    def _on_command_ack(self, message: Any, now: float) -> None:
        if message.target_component in (0, COMPANION):  # and not a ground station's
            self.answers[message.command] = now, message.result

    def _on_param_value(self, message: Any, _: float) -> None:
        if math.isfinite(message.param_value):
            self.parameters[message.param_id] = message.param_value

    def _on_statustext(self, message: Any, now: float) -> None:
        whole = not message.id or len(message.text) < CHUNK
        for text in reversed(self._texts):
            if message.chunk_seq and text.number == message.id and not text.whole:
                text.words, text.whole = text.words + message.text, whole
                return
        if message.text:
            self._texts.append(Text(now, message.text, whole, message.id))
            self._unread.append(self._texts[-1])
