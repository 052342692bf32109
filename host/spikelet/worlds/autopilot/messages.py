"""What the simulated autopilot says about itself, as MAVLink 2 messages."""

from math import cos, degrees, radians
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from .vehicle import Vehicle

MODES = {
    "STABILIZE": 0, "ALT_HOLD": 2, "AUTO": 3, "GUIDED": 4, "LOITER": 5, "RTL": 6, "LAND": 9,
    "POSHOLD": 16, "BRAKE": 17, "GUIDED_NOGPS": 20,
}  # fmt: skip
STREAMS = {
    mavlink.MAV_DATA_STREAM_EXTENDED_STATUS: (
        "SYS_STATUS",
        "GPS_RAW_INT",
        "GPS2_RAW",
        "POSITION_TARGET_GLOBAL_INT",
    ),
    mavlink.MAV_DATA_STREAM_RC_CHANNELS: ("RC_CHANNELS",),
    mavlink.MAV_DATA_STREAM_POSITION: ("LOCAL_POSITION_NED", "GLOBAL_POSITION_INT"),
    mavlink.MAV_DATA_STREAM_EXTRA1: ("ATTITUDE",),
    mavlink.MAV_DATA_STREAM_EXTRA2: ("VFR_HUD",),
    mavlink.MAV_DATA_STREAM_EXTRA3: ("EKF_STATUS_REPORT", "DISTANCE_SENSOR"),
}
STREAMED = tuple(kind for kinds in STREAMS.values() for kind in kinds)
STREAMS[mavlink.MAV_DATA_STREAM_ALL] = STREAMED
BY_ID = {
    getattr(mavlink, "MAVLINK_MSG_ID_" + kind): kind
    for kind in (*STREAMED, "HEARTBEAT", "EXTENDED_SYS_STATE", "HOME_POSITION", "SIM_STATE")
}
HOME_DEGREES = (45.0, 10.0)
METRES_PER_DEGREE = 111_320
CHUNK = 50
HOVER_PERCENT = 39
NEAREST_CM = 10  # that the rangefinder sees


def heartbeat(vehicle: Vehicle) -> Any:
    mode, armed = vehicle.mode, vehicle.armed
    flags = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | armed * mavlink.MAV_MODE_FLAG_SAFETY_ARMED
    state = mavlink.MAV_STATE_STANDBY if vehicle.knows_it_has_landed else mavlink.MAV_STATE_ACTIVE
    if vehicle.critical:
        state = mavlink.MAV_STATE_CRITICAL
    kind = mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
    return mavlink.MAVLink_heartbeat_message(*kind, flags, MODES[mode], state, 3)


def gimbal_heartbeat() -> Any:
    kind = mavlink.MAV_TYPE_GIMBAL, mavlink.MAV_AUTOPILOT_INVALID
    return mavlink.MAVLink_heartbeat_message(*kind, 0, 0, mavlink.MAV_STATE_ACTIVE, 3)


def texts(severity: int, text: str, number: int) -> list[Any]:
    """A long one comes in chunks that share a number. A short chunk ends it, if need be empty."""
    data = text.encode()
    if len(data) <= CHUNK:
        return [mavlink.MAVLink_statustext_message(severity, data)]
    return [
        mavlink.MAVLink_statustext_message(severity, data[start : start + CHUNK], number, index)
        for index, start in enumerate(range(0, len(data) + 1, CHUNK))
    ]


def telemetry(kind: str, vehicle: Vehicle, boot_ms: int) -> Any:
    """None for what it does not have."""
    copter, estimator = vehicle.copter, vehicle.estimator
    position, velocity, home = vehicle.estimate, copter.velocity, (0, 0, -vehicle.home_m)
    fields: tuple[Any, ...]
    match kind:
        case "ATTITUDE":
            fields = boot_ms, 0, 0, copter.heading + estimator.heading_error, 0, 0, copter.turn_rate
        case "LOCAL_POSITION_NED" | "HOME_POSITION" if not estimator.has_position:
            return None
        case "LOCAL_POSITION_NED":
            fields = boot_ms, *position, *velocity
        case "HOME_POSITION":
            fields = *_on_earth(*home), *home, (1, 0, 0, 0), 0, 0, 0
        case "GLOBAL_POSITION_INT":
            place, compass = _on_earth(*position), round(100 * degrees(copter.heading)) % 36000
            above_home = place[2] - round(1000 * vehicle.home_m)
            fields = boot_ms, *place, above_home, *(round(100 * v) for v in velocity), compass
        case "POSITION_TARGET_GLOBAL_INT" if vehicle.destination:
            *degrees_e7, millimetres = _on_earth(*vehicle.destination)
            fields = boot_ms, 0, 0xFDF8, *degrees_e7, millimetres / 1000, *[0] * 8
        case "GPS_RAW_INT":
            satellites = 10 if estimator.fix == 3 else 0
            fields = (
                1000 * boot_ms,
                estimator.fix,
                *_on_earth(*position),
                120,
                200,
                0,
                0,
                satellites,
            )
        case "GPS2_RAW" if estimator.spare_gps:
            fields = 1000 * boot_ms, 3, *_on_earth(*position), 120, 200, 0, 0, 10, 0, 0
        case "DISTANCE_SENSOR" if vehicle.range_m:
            centimetres = max(round(-100 * (copter.position[2] + vehicle.below_m)), 0)
            reach, down = round(100 * vehicle.range_m), mavlink.MAV_SENSOR_ROTATION_PITCH_270
            fields = boot_ms, NEAREST_CM, reach, centimetres, 0, 0, down, 0
        case "SYS_STATUS":
            millivolts = round(1000 * vehicle.volts) if vehicle.parameters["BATT_MONITOR"] else 0
            fields = *_sensors(vehicle), 0, millivolts, -1, vehicle.reported_battery, *[0] * 6
        case "EKF_STATUS_REPORT":
            fields = (
                estimator.flags,
                0,
                estimator.position_variance,
                0,
                estimator.compass_variance,
                0,
            )
        case "VFR_HUD":
            fields = 0, 0, 0, HOVER_PERCENT * (not copter.landed), -position[2], -velocity[2]
        case "RC_CHANNELS":
            pulses = [1500, 1500, vehicle.throttle, *[1500] * 5] if vehicle.throttle else []
            fields = boot_ms, len(pulses), *pulses, *[0] * (18 - len(pulses)), 255
        case "SIM_STATE":
            north, east, down = copter.position
            true = _on_earth(north, east, down)[:2]
            fields = *[0] * 6, copter.heading, *[0] * 6, *true, -down, 0, 0, *velocity, *true
        case "EXTENDED_SYS_STATE":
            fields = 0, 1 if copter.landed else 2
        case _:
            return None
    return getattr(mavlink, f"MAVLink_{kind.lower()}_message")(*fields)


def _on_earth(north: float, east: float, down: float) -> tuple[int, int, int]:
    latitude = HOME_DEGREES[0] + north / METRES_PER_DEGREE
    longitude = HOME_DEGREES[1] + east / METRES_PER_DEGREE / cos(radians(HOME_DEGREES[0]))
    return round(1e7 * latitude), round(1e7 * longitude), round(-1000 * down)


def _sensors(vehicle: Vehicle) -> tuple[int, int, int]:
    """Those that are present, enabled and healthy."""
    values = vehicle.parameters
    pre_arm, fence = mavlink.MAV_SYS_STATUS_PREARM_CHECK, mavlink.MAV_SYS_STATUS_GEOFENCE
    radio = mavlink.MAV_SYS_STATUS_SENSOR_RC_RECEIVER * (vehicle.throttle is not None)
    fence *= bool(values["FENCE_ENABLE"])
    checked = pre_arm * bool(values.get("ARMING_CHECK", 1))
    enabled = checked | radio | fence * bool(values["FENCE_ACTION"])
    healthy = checked * (vehicle.armed or not vehicle.arming_problem)
    healthy |= radio * (not vehicle.radio_lost) | fence * (not vehicle.breach)
    return pre_arm | radio | fence, enabled, healthy
