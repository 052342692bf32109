"""Keeps what one autopilot says. The link's thread writes here, and any thread may read."""

import math
import re
import time
from collections import deque
from dataclasses import dataclass
from statistics import median
from typing import Any

from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from .ground import Ground
from .parameters import stick_share, throttle_channel, uses_gps
from .state import ABSOLUTE, FIX_3D, State, Truth
from .timing import Timing
from .vectors import plus

AUTOPILOT, COMPANION = 1, 191  # component ids
TELEMETRY = ("LOCAL_POSITION_NED", "GLOBAL_POSITION_INT", "ATTITUDE", "EKF_STATUS_REPORT")
CHUNK = 50  # characters of a STATUSTEXT
CHUNK_WAIT_S = 0.5
SAMPLES = 5  # of the link's rate
JUMP_M, JUMP_M_S2 = 0.5, 1.0  # beyond what the velocities explain; more if positions are rare
JUMP_RAD, JUMP_RAD_S = math.radians(15), math.radians(90)  # the same for the heading
JUMP_MEMORY_S = 3.0
IDLE_PERCENT, IDLE_M_S, IDLE_S = 4, 0.5, 1.0  # no aircraft hovers on so little throttle
NO_PULSE = (0, 0xFFFF)
METRES_PER_DEGREE = 111_319.5
ALARMS = (mavlink.MAV_STATE_CRITICAL, mavlink.MAV_STATE_EMERGENCY)
DISARMED, SENT_AWAY = "disarmed", "sent away"  # the departures that are no mode
FAILURE = re.compile(r"Potential Thrust Loss|Yaw Imbalance|Vibration compensation ON")
VARIANCES = ("compass", "pos_vert", "pos_horiz", "velocity")
REJECTED, REJECTED_S = 1.0, 0.5  # from this variance on, the estimator ignores a reading
FRESH_S = 2.0  # of a message that only some aircraft send
INVALID = 1  # as a rangefinder's signal quality


class _Unheard:
    """Stands for a message that has not come."""

    flags = fix_type = satellites_visible = chancount = 0
    onboard_control_sensors_present = onboard_control_sensors_enabled = 0
    onboard_control_sensors_health = 0

    def __getattr__(self, _: str) -> float:
        return math.nan


UNHEARD: tuple[float, Any] = -math.inf, _Unheard()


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
        self.departures = 0  # from being ours to fly, armed in GUIDED, however brief
        self.last_departure = ""
        self.reboots = 0
        self._texts: deque[Text] = deque(maxlen=100)
        self._unread: deque[Text] = deque(maxlen=100)
        self._armed, self._mode = False, ""
        self._periods: deque[float] = deque(maxlen=SAMPLES)
        self._jump = self._swing = -math.inf, 0.0  # when, and by how much
        self._lifted = -math.inf  # when the motors last bore the aircraft, or it fell
        self._idling = False
        self._first_latitude: float | None = None
        self._start_up()

    def _start_up(self) -> None:
        self.timing, self._ground = Timing(), Ground()
        self._had_fix, self._failure = False, ""
        self._destination: tuple[float, ...] = ()
        self._doubted: dict[str, float] = {}  # since when each variance has been too high
        self._rejected: dict[str, float] = {}

    def hear(self, message: Any) -> None:
        name, now = message.get_type(), time.monotonic()
        if handler := getattr(self, "_on_" + name.lower(), None):
            handler(message, now)
        self.heard[name] = now, message

    @property
    def guided(self) -> bool:
        return self._armed and self._mode == "GUIDED"

    @property
    def ranges(self) -> bool:
        """Whether it has a rangefinder, healthy or not."""
        return "DISTANCE_SENSOR" in self.heard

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
        heard, now, timing, ground = self.heard.copy(), time.monotonic(), self.timing, self._ground
        beat_at, beat = heard.get("HEARTBEAT", UNHEARD)
        status_at, status = heard.get("SYS_STATUS", UNHEARD)
        local_at, local = heard.get("LOCAL_POSITION_NED", UNHEARD)
        attitude_at, attitude = heard.get("ATTITUDE", UNHEARD)
        home, flags = self._last("HOME_POSITION"), self._last("EKF_STATUS_REPORT").flags
        enabled = status.onboard_control_sensors_enabled
        healthy = status.onboard_control_sensors_health
        failed = status.onboard_control_sensors_present & ~healthy
        pre_arm, gps = mavlink.MAV_SYS_STATUS_PREARM_CHECK, self._gps()
        radio_lost = failed & mavlink.MAV_SYS_STATUS_SENSOR_RC_RECEIVER
        # A fence that only reports is not "enabled", and one that is turned off keeps its breach.
        fence = mavlink.MAV_SYS_STATUS_GEOFENCE
        fence_on = bool(enabled & fence or self.parameters.get("FENCE_ENABLE"))
        return State(
            armed=self._armed,
            mode=self._mode,
            landed=not self._armed or beat.system_status == mavlink.MAV_STATE_STANDBY,
            critical=beat.system_status in ALARMS,
            position=(local.x, local.y, local.z),
            velocity=(local.vx, local.vy, local.vz),
            home=(home.x, home.y, ground.home),
            height=ground.level - local.z,
            height_known=ground.known,
            clearance=ground.below(now) - local.z,
            heading=attitude.yaw,
            turn_rate=attitude.yawspeed,
            battery=status.battery_remaining if status.battery_remaining >= 0 else None,
            estimator=flags,
            rejected=self._rejected,
            on_gps=bool(flags & ABSOLUTE) and uses_gps(self.parameters, self._had_fix),
            fix=gps.fix_type,
            satellites=gps.satellites_visible,
            jump_m=self._jump[1] * (now - self._jump[0] < JUMP_MEMORY_S),
            jump_rad=self._swing[1] * (now - self._swing[0] < JUMP_MEMORY_S),
            idling=self._idling,
            failure=self._failure,
            armable=bool(healthy & pre_arm) if enabled & pre_arm else None,
            fence_on=fence_on,
            fence_breached=fence_on and bool(failed & fence),
            throttle=None if radio_lost else self._throttle(),
            parameters=self.parameters,
            round_trip_s=timing.round_trip_s,
            backlog_s=timing.backlog_s(now),
            period_s=median(self._periods.copy() or [0.0]),
            position_age=timing.age(local.time_boot_ms, local_at, now),
            heading_age=timing.age(attitude.time_boot_ms, attitude_at, now),
            heartbeat_age=now - beat_at,
            telemetry_age=now - min(heard.get(name, UNHEARD)[0] for name in TELEMETRY),
            battery_age=now - status_at,
            unanswered_s=now - timing.answered,
        )

    @property
    def measured(self) -> bool:
        """Whether the link's rate and delay are known, and a stick has had time to be heard."""
        answered = self.timing.answered > -math.inf
        return len(self._periods) > 2 and answered and "RC_CHANNELS" in self.heard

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

    def _last(self, name: str) -> Any:
        return self.heard.get(name, UNHEARD)[1]

    def _level_at(self, boot_ms: float) -> float:
        """How far down the aircraft was at that time of the autopilot's."""
        local = self._last("LOCAL_POSITION_NED")
        seconds = (boot_ms - local.time_boot_ms) / 1000
        return float(local.z + local.vz * seconds) if abs(seconds) < FRESH_S else math.nan

    def _gps(self) -> Any:
        """The autopilot goes on with the better of two units, unless it is told not to."""
        units = [self._last("GPS_RAW_INT"), self._last("GPS2_RAW")]
        if "GPS2_RAW" not in self.heard or self.age("GPS2_RAW") > self.age("GPS_RAW_INT") + FRESH_S:
            return units[0]
        if not self.parameters.get("GPS_AUTO_SWITCH", 1):
            return units[bool(self.parameters.get("GPS_PRIMARY"))]
        return max(units, key=lambda unit: unit.fix_type)

    def _throttle(self) -> float | None:
        channel, radio = throttle_channel(self.parameters), self._last("RC_CHANNELS")
        if not 0 < channel <= radio.chancount:
            return None
        pulse = getattr(radio, f"chan{channel}_raw", 0)
        return None if pulse in NO_PULSE else stick_share(self.parameters, pulse)

    def _depart(self, how: str) -> None:
        if self.guided:
            self.last_departure = how
            self.departures += 1

    def _on_heartbeat(self, message: Any, _: float) -> None:
        armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
        mode = mavutil.mode_string_v10(message)
        if not (armed and mode == "GUIDED"):
            self._depart(mode if armed else DISARMED)
        self._armed, self._mode = armed, mode
        if not armed:
            self._failure = ""
        landed = not armed or message.system_status == mavlink.MAV_STATE_STANDBY
        fresh = self.age("LOCAL_POSITION_NED") < FRESH_S
        level = self._last("LOCAL_POSITION_NED").z if fresh else math.nan
        self._ground.see_aircraft(level, armed, landed)

    def _on_global_position_int(self, message: Any, _: float) -> None:
        if math.isfinite(level := self._level_at(message.time_boot_ms)):
            self._ground.see_home(level + message.relative_alt / 1000)

    def _on_distance_sensor(self, message: Any, now: float) -> None:
        if (
            message.orientation == mavlink.MAV_SENSOR_ROTATION_PITCH_270  # down
            and message.min_distance < message.current_distance < message.max_distance
            and message.signal_quality != INVALID
        ):
            attitude = self._last("ATTITUDE")
            way = (
                message.current_distance / 100 * math.cos(attitude.roll) * math.cos(attitude.pitch)
            )
            self._ground.see_below(self._level_at(message.time_boot_ms) + way, now)

    def _on_position_target_global_int(self, message: Any, _: float) -> None:
        """In GUIDED it comes only after a "go there", and until our next velocity."""
        destination = message.lat_int, message.lon_int, message.alt
        if destination != self._destination:
            self._destination = destination
            self._depart(SENT_AWAY)

    def _on_vfr_hud(self, message: Any, now: float) -> None:
        """In GUIDED the autopilot notices the ground only while it is told to descend."""
        if message.throttle >= IDLE_PERCENT or message.climb < -IDLE_M_S:
            self._lifted = now
        self._idling = now - self._lifted > IDLE_S

    def _on_gps_raw_int(self, message: Any, _: float) -> None:
        self._had_fix |= message.fix_type >= FIX_3D

    _on_gps2_raw = _on_gps_raw_int

    def _on_ekf_status_report(self, message: Any, now: float) -> None:
        values = {name: getattr(message, name + "_variance") for name in VARIANCES}
        high = (name for name in VARIANCES if values[name] >= REJECTED)
        self._doubted = doubted = {name: self._doubted.get(name, now) for name in high}
        self._rejected = {k: values[k] for k in doubted if now - doubted[k] >= REJECTED_S}

    def _on_attitude(self, message: Any, now: float) -> None:
        """It comes with or without a position, so its clock is the one to show a reboot."""
        last = self._last("ATTITUDE")
        seconds = (message.time_boot_ms - last.time_boot_ms) / 1000
        if seconds > 0 and self._armed:  # before that, it is finding north
            expected = last.yaw + (last.yawspeed + message.yawspeed) / 2 * seconds
            swing = abs(math.remainder(message.yaw - expected, math.tau))
            if swing > JUMP_RAD + JUMP_RAD_S * seconds:
                self._swing = now, swing
        elif seconds < -1:
            self.heard = {name: self.heard[name] for name in self.heard.keys() & {"HEARTBEAT"}}
            self.parameters = {}
            self.reboots += 1
            self._start_up()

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
        self.timing.hear(message.ts1, message.tc1, now)

    def _on_command_ack(self, message: Any, now: float) -> None:
        if message.target_component in (0, COMPANION):  # and not a ground station's
            self.answers[message.command] = now, message.result

    def _on_param_value(self, message: Any, _: float) -> None:
        if math.isfinite(message.param_value):
            self.parameters[message.param_id] = message.param_value

    def _on_statustext(self, message: Any, now: float) -> None:
        if FAILURE.match(message.text):
            self._failure = message.text
        whole = not message.id or len(message.text) < CHUNK
        for text in reversed(self._texts):
            if message.chunk_seq and text.number == message.id and not text.whole:
                text.words, text.whole = text.words + message.text, whole
                return
        if message.text:
            self._texts.append(Text(now, message.text, whole, message.id))
            self._unread.append(self._texts[-1])
