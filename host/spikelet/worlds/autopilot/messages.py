"""What the simulated autopilot says about itself, as MAVLink 2 messages."""

from math import cos, degrees, radians
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from .copter import Copter

MODES = {
    "STABILIZE": 0, "ALT_HOLD": 2, "AUTO": 3, "GUIDED": 4, "LOITER": 5, "RTL": 6, "LAND": 9,
    "POSHOLD": 16, "BRAKE": 17, "GUIDED_NOGPS": 20,
}  # fmt: skip
STREAMS = {
    mavlink.MAV_DATA_STREAM_EXTENDED_STATUS: ("SYS_STATUS", "GPS_RAW_INT"),
    mavlink.MAV_DATA_STREAM_POSITION: ("LOCAL_POSITION_NED", "GLOBAL_POSITION_INT"),
    mavlink.MAV_DATA_STREAM_EXTRA1: ("ATTITUDE",),
    mavlink.MAV_DATA_STREAM_EXTRA3: ("EKF_STATUS_REPORT",),
}
STREAMED = tuple(kind for kinds in STREAMS.values() for kind in kinds)
STREAMS[mavlink.MAV_DATA_STREAM_ALL] = STREAMED
BY_ID = {
    getattr(mavlink, "MAVLINK_MSG_ID_" + kind): kind
    for kind in (*STREAMED, "HEARTBEAT", "EXTENDED_SYS_STATE")
}
HOME_DEGREES = (45.0, 10.0)
METRES_PER_DEGREE = 111_320
EKF_HEALTHY = 0x33F  # every estimate is good, and the position is not merely assumed constant


def heartbeat(mode: str, armed: bool) -> Any:
    flags = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | armed * mavlink.MAV_MODE_FLAG_SAFETY_ARMED
    state = mavlink.MAV_STATE_ACTIVE if armed else mavlink.MAV_STATE_STANDBY
    kind = mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
    return mavlink.MAVLink_heartbeat_message(*kind, flags, MODES[mode], state, 3)


def gimbal_heartbeat() -> Any:
    kind = mavlink.MAV_TYPE_GIMBAL, mavlink.MAV_AUTOPILOT_INVALID
    return mavlink.MAVLink_heartbeat_message(*kind, 0, 0, mavlink.MAV_STATE_ACTIVE, 3)


def telemetry(kind: str, copter: Copter, battery: float, boot_ms: int) -> Any:
    """`battery` is in percent, or -1 without a monitor."""
    north, east, down = copter.position
    latitude = round(1e7 * (HOME_DEGREES[0] + north / METRES_PER_DEGREE))
    east_degrees = east / METRES_PER_DEGREE / cos(radians(HOME_DEGREES[0]))
    place = latitude, round(1e7 * (HOME_DEGREES[1] + east_degrees)), round(-1000 * down)
    cm_s = [round(100 * speed) for speed in copter.velocity]
    compass = round(100 * degrees(copter.heading)) % 36000
    millivolts = round(10_500 + 21 * battery) if battery >= 0 else 0
    fields: dict[str, tuple[float, ...]] = {
        "ATTITUDE": (boot_ms, 0, 0, copter.heading, 0, 0, 0),
        "LOCAL_POSITION_NED": (boot_ms, north, east, down, *copter.velocity),
        "GLOBAL_POSITION_INT": (boot_ms, *place, place[2], *cm_s, compass),
        "GPS_RAW_INT": (1000 * boot_ms, 3, *place, 120, 200, 0, 0, 10),
        "SYS_STATUS": (0, 0, 0, 0, millivolts, -1, round(battery), 0, 0, 0, 0, 0, 0),
        "EKF_STATUS_REPORT": (EKF_HEALTHY, 0, 0, 0, 0, 0),
        "EXTENDED_SYS_STATE": (0, 1 if copter.landed else 2),
    }
    return getattr(mavlink, f"MAVLink_{kind.lower()}_message")(*fields[kind])
