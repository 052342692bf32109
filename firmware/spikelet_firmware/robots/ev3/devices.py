"""The brick's devices, found through ev3dev2, and its LEDs.

Only its `Device` is used: the motor and sensor modules take seconds to import on a brick.
"""

from spikelet_shared import files
from spikelet_shared.errors import SpikeletError

from . import checks

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SENSORS, MOTORS = "lego-sensor", "tacho-motor"
NO_LIBRARY = "the brick's Python lacks the library ev3dev2"
NEWER_IMAGE = "flash an ev3dev-stretch image of March 2019 or later"
OFF, ON = b"0\n", b"255\n"
LEVELS = {None: (OFF, OFF), "green": (OFF, ON), "orange": (ON, ON), "red": (ON, OFF)}


def root() -> str:
    """The folder that holds sys/ and proc/: "" unless FAKE_SYS names another."""
    return files.os.getenv("FAKE_SYS") or ""


def on_brick() -> bool:
    return files.exists(root() + "/sys/class/lego-port")


def library() -> "Any":
    if not on_brick():
        raise SpikeletError(
            "this is not an EV3 with ev3dev: send the program to the brick with "
            "`spikelet deploy ev3`, or try the task here with `spikelet sim`"
        )
    try:
        import ev3dev2
    except ImportError:
        ev3dev2 = None
    if ev3dev2 is None:
        raise SpikeletError(NO_LIBRARY + "; " + NEWER_IMAGE)
    ev3dev2.Device.DEVICE_ROOT_PATH = root() + "/sys/class"
    return ev3dev2


def faults() -> "tuple[Any, ...]":
    """What a pulled cable raises: errno 19, ev3dev2's name for it, or a reading cut short."""
    return (OSError, library().DeviceNotFound, ValueError)


def get(device: "Any", name: str) -> "Any":
    stream, value = device.get_attr_string(None, name)
    stream.close()
    return value.split("\n")[0]


def handle(device: "Any", name: str) -> "Any":
    """An attribute's open file. Using it directly costs a fraction of a call to ev3dev2."""
    return device.get_attr_string(None, name)[0]


def put(device: "Any", name: str, value: object) -> None:
    device.set_attr_string(None, name, "{}\n".format(value)).close()


def plugged(kind: str) -> "dict[str, tuple[str, Any]]":
    """The driver's name and the device on each port."""
    found = {}
    for device in library().list_devices(kind, "*"):
        try:
            port = get(device, "address").replace("ev3-ports:", "").split(":")[0]
            found[port] = (get(device, "driver_name"), device)
        except faults():
            pass  # it went while we looked
    return found


def stop_motors() -> None:
    for _, device in plugged(MOTORS).values():
        try:
            put(device, "stop_action", "brake")
            put(device, "command", "stop")
        except faults():
            pass  # unplugged, and so stopped


class Leds:
    """Both status lights as one. Orange is red and green together."""

    def __init__(self) -> None:
        names = ["led{}:{}:brick-status".format(s, c) for s in "01" for c in ("red", "green")]
        devices = [library().Device("leds", name, name_exact=True) for name in names]
        self._before = [(get(device, "brightness") + "\n").encode() for device in devices]
        self._triggers = [handle(device, "trigger") for device in devices]
        self._handles = [handle(device, "brightness") for device in devices]
        self._levels = [b""] * 4

    def show(self, colour: "str | None") -> None:
        levels = LEVELS[checks.led(colour)] * 2
        while self._triggers:  # brickrun makes them blink
            with self._triggers.pop() as trigger:
                trigger.seek(0)
                trigger.write(b"none\n")
        self._write(levels)

    def close(self) -> None:
        if not self._triggers:
            self._write(self._before)
        for stream in self._handles + self._triggers:
            stream.close()

    def _write(self, levels: "Any") -> None:
        for i in range(4):
            if levels[i] != self._levels[i]:
                self._handles[i].seek(0)
                self._handles[i].write(levels[i])
                self._levels[i] = levels[i]
