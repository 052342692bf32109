"""The brick's sensors, motors and LEDs, found and set up through ev3dev2.

Only its `Device` is used: the motor and sensor modules take seconds to import on a brick.
"""

from spikelet_shared import files
from spikelet_shared.errors import SpikeletError

from .clock import sleep_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SENSORS, MOTORS = "lego-sensor", "tacho-motor"
SETTLE_MS = 100  # readings are stale for about 20 ms after a mode switch
# For each job, the drivers that can do it, best first, each with its mode.
JOBS = {
    "colour": (("lego-ev3-color", "RGB-RAW"),),
    "light": (("lego-nxt-light", "AMBIENT"), ("lego-ev3-color", "COL-AMBIENT")),
    "touch": (("lego-ev3-touch", "TOUCH"), ("lego-nxt-touch", "TOUCH")),
    "distance": (
        ("lego-ev3-us", "US-DIST-CM"),
        ("lego-nxt-us", "US-DIST-CM"),
        ("lego-ev3-ir", "IR-PROX"),
    ),
}
INFRARED_CM = 0.7  # for each per cent of proximity, roughly
OFF, ON = b"0\n", b"255\n"
LED_COLOURS = {None: (OFF, OFF), "green": (OFF, ON), "orange": (ON, ON), "red": (ON, OFF)}


def root() -> str:
    """The folder that holds sys/ and proc/: "" unless FAKE_SYS names another."""
    return files.os.getenv("FAKE_SYS") or ""


def library() -> "Any":
    if not files.exists(root() + "/sys/class/lego-port"):
        raise SpikeletError(
            "this is not an EV3 with ev3dev: send the program to the brick with "
            "`spikelet deploy ev3`, or try the task here with `spikelet sim`"
        )
    import ev3dev2

    ev3dev2.Device.DEVICE_ROOT_PATH = root() + "/sys/class"
    return ev3dev2


def faults() -> "tuple[Any, ...]":
    """What a pulled cable raises: errno 19, ev3dev2's name for it, or a reading cut short."""
    return (OSError, library().DeviceNotFound, ValueError)


def get(device: "Any", name: str) -> "Any":
    handle, value = device.get_attr_string(None, name)
    handle.close()
    return value.split("\n")[0]


def put(device: "Any", name: str, value: object) -> None:
    device.set_attr_string(None, name, "{}\n".format(value)).close()


def port_name(given: object, prefix: str, setting: str) -> str:
    """Make "in1" from 1 or "in1", and "outA" from "A" or "outA"."""
    marks = "1234" if prefix == "in" else "ABCD"
    for mark in marks:
        if str(given).lower() in (mark.lower(), prefix + mark.lower()):
            return prefix + mark
    raise SpikeletError('{}: no port "{}"; use one of {}'.format(setting, given, ", ".join(marks)))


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


def find_sensor(job: str, named: "str | None", taken: "list[str]") -> str:
    """The port for a job. Of two colour sensors, the lower port sees colour, the higher light."""
    sensors = plugged(SENSORS)
    for driver, _ in JOBS[job]:
        ports = sorted(port for port in sensors if sensors[port][0] == driver)
        ports = [port for port in ports if (port == named if named else port not in taken)]
        if ports:
            return ports[-1 if job == "light" else 0]
    hint = "; colour and light need a sensor each" if job in ("colour", "light") else ""
    raise SpikeletError(
        "no {} sensor on {}: plug one in{}".format(job, named or "any free port", hint)
    )


class Sensor:
    """The attribute files stay open, so a reading costs a seek and a read for each value."""

    def __init__(self, job: str, port: str) -> None:
        self.job, self.port = job, port
        self.name = "{} sensor on {}".format(job, port)
        self.scale = 1  # type: float
        self._handles = []  # type: list[Any]

    def attach(self) -> None:
        self.detach()
        driver, device = plugged(SENSORS).get(self.port, ("", None))
        mode = dict(JOBS[self.job]).get(driver)
        if not mode:
            raise OSError(19)
        put(device, "mode", mode)
        sleep_ms(SETTLE_MS)
        self.scale = INFRARED_CM if mode == "IR-PROX" else 10 ** -int(get(device, "decimals"))
        for name in ("value0", "value1", "value2")[: 3 if self.job == "colour" else 1]:
            self._handles.append(device.get_attr_string(None, name)[0])

    def detach(self) -> None:
        while self._handles:
            self._handles.pop().close()

    def read(self) -> "list[int]":
        values = []
        for handle in self._handles:
            handle.seek(0)
            values.append(int(handle.read(8)))  # fits one block of MicroPython's heap
        return values


class Motor:
    def __init__(self, port: str) -> None:
        self.port = port
        self.name = "motor on " + port
        self.speed = 0  # type: float
        self._address = None  # type: Any

    def attach(self) -> None:
        self.detach()
        self._device = plugged(MOTORS).get(self.port, ("", None))[1]
        if self._device is None:
            raise OSError(19)
        self._max_speed = int(get(self._device, "max_speed"))
        self._address = self._device.get_attr_string(None, "address")[0]
        self._speed_sp = self._command = None

    def detach(self) -> None:
        if self._address:
            for handle in (self._address, self._speed_sp, self._command):
                if handle:
                    handle.close()
            self._address = None

    def check(self) -> None:
        """A motor at a steady speed gets no writes, so nothing else would miss it."""
        self._address.seek(0)
        if not self._address.read(1):
            raise OSError(19)

    def run(self, speed: float) -> None:
        self._send("run-forever\n" if speed else "stop\n", speed)

    def turn(self, degrees: int, speed: float) -> None:
        put(self._device, "stop_action", "hold")
        put(self._device, "position_sp", degrees * int(get(self._device, "count_per_rot")) // 360)
        self._send("run-to-rel-pos\n", speed)

    def _send(self, command: str, speed: float) -> None:
        write = self._device.set_attr_string
        counts = "{}\n".format(int(speed * self._max_speed / 100))
        self._speed_sp = write(self._speed_sp, "speed_sp", counts)
        self._command = write(self._command, "command", command)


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
        self._devices = [library().Device("leds", name, name_exact=True) for name in names]
        self._before = [(get(device, "brightness") + "\n").encode() for device in self._devices]
        self._handles = [None] * 4  # type: list[Any]
        self._levels = [b""] * 4

    def show(self, colour: "str | None") -> None:
        if colour not in LED_COLOURS:
            raise SpikeletError(
                "the LEDs cannot show {!r}; choose green, orange, red or None".format(colour)
            )
        self._write(LED_COLOURS[colour] * 2)

    def close(self) -> None:
        self._write(self._before)
        for handle in self._handles:
            handle.close()

    def _write(self, levels: "Any") -> None:
        for i, device in enumerate(self._devices):
            if levels[i] != self._levels[i]:
                self._handles[i] = device.set_attr_string(self._handles[i], "brightness", levels[i])
                self._levels[i] = levels[i]
