"""Which sensor does a job, in which mode, and what its numbers mean.

Modes, scales and signs are those of ev3dev's lego-linux-drivers, in sensors/*_sensor_defs.c.
"""

from spikelet_shared.errors import SpikeletError

from . import devices
from .checks import NO_BEACON, REMOTE_KEYS, ZEROING_MS
from .clock import now_ms, sleep_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SETTLE_MS = 100  # readings are stale for about 20 ms after a mode switch
# For each job, the drivers that can do it, best first, each with its mode.
JOBS = {
    "colour": (("lego-ev3-color", "RGB-RAW"),),
    "reflection": (("lego-ev3-color", "COL-REFLECT"), ("lego-nxt-light", "REFLECT")),
    "light": (("lego-nxt-light", "AMBIENT"), ("lego-ev3-color", "COL-AMBIENT")),
    "touch": (("lego-ev3-touch", "TOUCH"), ("lego-nxt-touch", "TOUCH"), ("nxt-analog", "ANALOG-0")),
    "distance": (
        ("lego-ev3-us", "US-DIST-CM"),
        ("lego-nxt-us", "US-DIST-CM"),
        ("lego-ev3-ir", "IR-PROX"),
    ),
    "gyro": (("lego-ev3-gyro", "GYRO-G&A"),),
    "beacon": (("lego-ev3-ir", "IR-SEEK"),),
    "remote": (("lego-ev3-ir", "IR-REMOTE"),),
}
KINDS = {"reflection": "colour", "beacon": "distance", "remote": "distance"}  # may share a sensor
VALUES = {"colour": 3, "gyro": 2, "beacon": 8, "remote": 4}  # the others have one
# The robot's methods that are not named as their job.
METHODS = {"rgb": "colour", "gyro_angle": "gyro", "gyro_rate": "gyro", "zero_gyro": "gyro"}
PROXIMITY_CM, BEACON_CM = 0.7, 2  # for each per cent, roughly
OUT_OF_RANGE = -128  # a beacon's distance
DRIFT_SAMPLES = 50
PRESSED_MV = 4800  # an NXT touch sensor pulls its pin down from 5 V
REMOTE_BITS = (0, 1, 2, 4, 8, 5, 9, 6, 10, 16, 3, 12)  # for each code, of REMOTE_KEYS


def needed(uses: "Any") -> "list[tuple[str, Any]]":
    """The jobs and ports behind a task's calls. Light comes last, as it takes what is left."""
    jobs = [(METHODS.get(method, method), port) for method, port in uses]
    jobs = [need for i, need in enumerate(jobs) if need[0] in JOBS and need not in jobs[:i]]
    return [n for n in jobs if n[0] != "light"] + [n for n in jobs if n[0] == "light"]


def find(job: str, port: "str | None", settings: "dict[str, Any]", others: "Any") -> "Sensor":
    """Of two sensors of a kind the lower port is chosen, but for light the higher."""
    port, kind = port or settings[job], KINDS.get(job, job)
    named = [settings[other] for other in JOBS if other != job]
    taken = [settings[other] for other in JOBS if KINDS.get(other, other) != kind]
    taken += [other.port for other in others if KINDS.get(other.job, other.job) != kind]
    found = devices.plugged(devices.SENSORS)
    for driver, _ in JOBS[job]:
        ports = sorted(each for each in found if found[each][0] == driver)
        ports = [each for each in ports if (each == port if port else each not in taken)]
        ports = [each for each in ports if each not in named] or ports
        if ports:
            port = ports[-1 if job == "light" else 0]
            return Sensor(job, port, found[port])
    name = "infrared" if job in ("beacon", "remote") else "colour" if kind == "colour" else job
    hint = "; colour and light need a sensor each" if kind in ("colour", "light") else ""
    raise SpikeletError(
        "no {} sensor on {}: plug one in{}".format(name, port or "any free port", hint)
    )


class Sensor:
    """The attribute files stay open, so a reading costs a seek and a read for each value."""

    def __init__(self, job: str, port: str, found: "tuple[str, Any]") -> None:
        self.job, self.port = job, port
        self._found = found  # type: Any  # for the first `attach`; later ones have to look again
        self.name = "{} sensor on {}".format(job, port)
        self.scale = 1  # type: float
        self.handles = []  # type: list[Any]  # none while another job has the sensor
        self._analog = False
        self._angle = 0  # type: float
        self._drift = 0  # type: float  # degrees a second that a gyro reads at rest
        self._read_ms = 0
        self._raw_angle = None  # type: int | None

    def attach(self) -> None:
        self.detach()
        driver, device = self._found or devices.plugged(devices.SENSORS).get(self.port, ("", None))
        self._found = None
        mode = dict(JOBS[self.job]).get(driver)
        if not mode:
            raise OSError(19)
        if self.job != "gyro" or devices.get(device, "mode") != mode:  # older gyros would time out
            devices.put(device, "mode", mode)
            sleep_ms(SETTLE_MS)
            self._raw_angle, self._drift = None, 0  # a gyro that restarts finds a new zero
        self._analog = driver == "nxt-analog"
        decimals = int(devices.get(device, "decimals"))
        self.scale = PROXIMITY_CM if mode == "IR-PROX" else 10**-decimals
        for i in range(VALUES.get(self.job, 1)):
            self.handles.append(devices.handle(device, "value{}".format(i)))

    def detach(self) -> None:
        while self.handles:
            self.handles.pop().close()

    def values(self) -> "list[int]":
        values = []
        for handle in self.handles:
            handle.seek(0)
            values.append(int(handle.read(8)))  # fits one block of MicroPython's heap
        return values

    def value(self, index: int = 0) -> int:
        handle = self.handles[index]
        handle.seek(0)
        return int(handle.read(8))

    def scaled(self) -> float:
        return self.value() * self.scale

    def pressed(self) -> bool:
        return self.value() < PRESSED_MV if self._analog else self.value() != 0

    def angle(self) -> float:
        """It goes on counting where the gyro's 16 bits wrap, or its cable was out."""
        raw = self.value()
        if self._raw_angle is not None:
            self._angle += ((raw - self._raw_angle + 0x8000) & 0xFFFF) - 0x8000
        if self._drift:
            before, self._read_ms = self._read_ms, now_ms()
            self._angle -= self._drift * (self._read_ms - before) / 1000
        self._raw_angle = raw
        return self._angle

    def rate(self) -> float:
        if self._raw_angle is None:
            self.angle()
        return self.value(1) - self._drift

    def zero(self) -> float:
        """Measure the drift of a gyro at rest, and allow for it from now on."""
        total = 0
        for _ in range(DRIFT_SAMPLES):
            sleep_ms(ZEROING_MS // DRIFT_SAMPLES)
            total += self.value(1)
        self._angle, self._raw_angle = 0, self.value()
        self._drift, self._read_ms = total / DRIFT_SAMPLES, now_ms()
        return self._drift

    def beacon(self, channel: int) -> "tuple[int, int] | None":
        distance = self.value(2 * channel - 1)
        seen = self.value(2 * channel - 2), distance * BEACON_CM
        return None if distance == OUT_OF_RANGE or seen == NO_BEACON else seen

    def keys(self, channel: int) -> "tuple[str, ...]":
        code = self.value(channel - 1)
        bits = REMOTE_BITS[code] if 0 <= code < len(REMOTE_BITS) else 0
        return tuple([key for i, key in enumerate(REMOTE_KEYS) if bits >> i & 1])
