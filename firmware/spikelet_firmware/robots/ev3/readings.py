"""What a person who watches the robot sees of its parts. Nothing here waits for a cable."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .parts import Parts
    from .sensors import Sensor


def readings(parts: "Parts") -> "dict[str, Any]":
    found = {}  # type: dict[str, Any]
    for sensor in parts.every_sensor:
        try:
            if sensor.handles:
                found[sensor.job + " " + sensor.port] = _reading(sensor)
        except parts.faults:
            found[sensor.job + " " + sensor.port] = "unplugged"
    return found


def outputs(parts: "Parts", led: "str | None") -> "dict[str, Any]":
    found = {} if led == "" else {"leds": led}  # type: dict[str, Any]
    for motor in parts.every_motor:
        found[motor.port] = "move" if motor.speed is None else motor.speed
    return found


def _reading(sensor: "Sensor") -> object:
    channels = (1, 2, 3, 4)
    if sensor.job == "colour":
        return sensor.values()
    if sensor.job == "gyro":
        return {"angle": sensor.angle(), "rate": sensor.rate()}
    if sensor.job == "beacon":
        return [sensor.beacon(channel) for channel in channels]
    if sensor.job == "remote":
        return [sensor.keys(channel) for channel in channels]
    return sensor.pressed() if sensor.job == "touch" else round(sensor.scaled(), 1)
