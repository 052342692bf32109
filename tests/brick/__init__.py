"""A fake EV3: the sysfs tree that the real ev3dev2 reads and writes.

It has a colour sensor on in1, a second one (for light) on in2, touch on in3, ultrasonic on in4,
and motors on outA to outC. Plain files cannot fail with errno 19, so an unplugged device's files
are emptied and removed.

`stand_ins/` holds the little that ev3dev2 needs of micropython-lib, which a stock brick has, and
a `random` as poor as the brick's. Input devices are plain files of events.
"""

import itertools
import os
import shutil
import struct
from pathlib import Path

import ev3dev2

RGB = {
    None: (4, 5, 3),
    "green": (28, 118, 36),
    "orange": (262, 88, 27),
    "red": (188, 31, 17),
    "blue": (22, 58, 121),
}
DRIVERS = {
    "in1": "lego-ev3-color",
    "in2": "lego-ev3-color",
    "in3": "lego-ev3-touch",
    "in4": "lego-ev3-us",
    "outA": "lego-ev3-m-motor",
    "outB": "lego-ev3-l-motor",
    "outC": "lego-ev3-l-motor",
}
# Each driver's modes, as in lego-linux-drivers. The fake starts in the last, which no job uses.
MODES = {
    "lego-ev3-color": ("COL-REFLECT", "COL-AMBIENT", "RGB-RAW", "COL-COLOR"),
    "lego-ev3-touch": ("TOUCH",),
    "lego-ev3-us": ("US-DIST-CM", "US-DIST-IN"),
    "lego-ev3-gyro": ("GYRO-G&A", "GYRO-RATE", "GYRO-ANG"),
    "lego-ev3-ir": ("IR-PROX", "IR-SEEK", "IR-REMOTE", "IR-REM-A"),
    "lego-nxt-light": ("REFLECT", "AMBIENT"),
    "nxt-analog": ("ANALOG-0", "ANALOG-1"),
}
DECIMALS = {"lego-ev3-us": 1, "lego-nxt-light": 1, "nxt-analog": 3}
COMMANDS = ("run-forever", "run-to-rel-pos", "stop", "reset")
KEYS = {"up": 103, "down": 108, "left": 105, "right": 106, "enter": 28, "back": 14}
ARM_EVENT = "<iiHHi"  # struct input_event
MAX_SPEED = 1000


def _put(folder, **attributes):
    """Overwrite in place and at one width, so that a reader never sees half a value."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, value in attributes.items():
        handle = os.open(folder / name, os.O_WRONLY | os.O_CREAT)
        os.fchmod(handle, 0o664)  # ev3dev2 goes by the group's permissions
        os.write(handle, f"{value}\n".ljust(8).encode())
        os.close(handle)


def _get(path):
    """Writes do not truncate, so only the first line counts."""
    return path.read_text().split("\n")[0]


class FakeBrick:
    def __init__(self, folder, drivers=DRIVERS, event="llHHi"):
        self._event = struct.Struct(event)
        self.root = Path(folder)
        self._classes = self.root / "sys/class"
        self._drivers, self._folders, self._values = dict(drivers), {}, {}
        self._numbers = itertools.count()
        (self._classes / "lego-port").mkdir(parents=True)
        for side, colour in itertools.product((0, 1), ("red", "green")):
            _put(self._led(side, colour), brightness=255 * (colour == "green"), max_brightness=255)
            _put(self._led(side, colour), trigger="heartbeat" if colour == "green" else "none")
        (self.root / "dev/input/by-path").mkdir(parents=True)
        for name in ("gpio_keys", "sound"):
            self._input(name).touch()
        self.show(None)
        self.light(5)
        self.distance(100)
        self.battery(7.9)
        self.load(0.2)
        for port in drivers:
            self.plug(port)
        (self.root / "lib").mkdir()
        (self.root / "lib/ev3dev2").symlink_to(Path(ev3dev2.__file__).parent)

    def environment(self):
        """Append your own folders to the two paths."""
        library, stand_ins = self.root / "lib", Path(__file__).parent / "stand_ins"
        return {
            "FAKE_SYS": str(self.root),
            "MICROPYPATH": f"{library}:{stand_ins}",
            "PYTHONPATH": str(library),
        }

    def show(self, colour):
        """A block's name, None for no block, or a raw (red, green, blue)."""
        self.sense("in1", *RGB.get(colour, colour))

    def light(self, per_cent):
        self.sense("in2", per_cent * self._steps("in2"))

    def press(self, pressed):
        self.sense("in3", pressed)

    def distance(self, cm):
        self.sense("in4", cm * self._steps("in4"))

    def sense(self, port, *values):
        self._values[port] = {f"value{i}": int(value) for i, value in enumerate(values)}
        if port in self._folders:
            _put(self._folders[port], **self._values[port])

    def button(self, name, held):
        with self._input("gpio_keys").open("ab") as events:
            events.write(self._event.pack(0, 0, 1, KEYS[name], held) + bytes(self._event.size))

    def tones(self):
        """Each frequency that the speaker was set to. 0 is silence."""
        events = self._event.iter_unpack(self._input("sound").read_bytes())
        return [hz for _, _, kind, code, hz in events if (kind, code) == (0x12, 2)]

    def battery(self, volts):
        _put(self._classes / "power_supply/lego-ev3-battery", voltage_now=int(volts * 1e6))

    def load(self, average):
        _put(self.root / "proc", loadavg=f"{average:.2f} 0.10 0.10 1/80 500")

    def led(self):
        """The colour of the LEDs, or None. As under brickrun, they start with a heartbeat."""
        if any(_get(self._led(side, "green") / "trigger") != "none" for side in (0, 1)):
            return "blinking"
        lit = tuple(int(_get(self._led(1, c) / "brightness")) > 0 for c in ("red", "green"))
        return {(True, True): "orange", (True, False): "red", (False, True): "green"}.get(lit)

    def mode(self, port):
        return next(filter(self.attribute(port, "mode").startswith, MODES[self._drivers[port]]))

    def command(self, port):
        return next(filter(self.attribute(port, "command").startswith, COMMANDS))

    def motor(self, port):
        """The speed of "outA" to "outD" in per cent: 0 if it is stopped."""
        way = -1 if self.attribute(port, "polarity") == "inversed" else 1
        running = self.command(port).startswith("run")
        return way * int(self.attribute(port, "speed_sp")) * 100 / MAX_SPEED if running else 0

    def set(self, port, **attributes):
        _put(self._folders[port], **attributes)

    def leave_running(self, port):
        _put(self._folders[port], command="run-forever", speed_sp=500, state="running")

    def attribute(self, port, name):
        return _get(self._folders[port] / name)

    def unplug(self, port):
        gone = self._folders.pop(port).rename(self.root / "unplugged")
        for path in gone.iterdir():
            path.write_text("")
        shutil.rmtree(gone)

    def plug(self, port, driver=None):
        """As in sysfs, the device gets a new number each time."""
        driver = self._drivers[port] = driver or self._drivers[port]
        new = self.root / "plugged"
        _put(new, address=f"ev3-ports:{port}", driver_name=driver)
        if port.startswith("out"):
            kind = "tacho-motor/motor"
            _put(new, command="stop", state="", stop_action="coast", speed_sp=0, position_sp=0)
            _put(new, max_speed=MAX_SPEED, count_per_rot=360, polarity="normal")
            _put(new, position=0, speed=0)
        else:
            kind = "lego-sensor/sensor"
            _put(new, mode=MODES[driver][-1], decimals=DECIMALS.get(driver, 0))
            _put(new, **{f"value{i}": 0 for i in range(8)})
            _put(new, **self._values.get(port, {}))
        folder = self._classes / f"{kind}{next(self._numbers)}"
        folder.parent.mkdir(exist_ok=True)
        self._folders[port] = new.rename(folder)

    def _steps(self, port):
        return 10 ** DECIMALS.get(self._drivers.get(port), 0)

    def _input(self, name):
        return self.root / f"dev/input/by-path/platform-{name}-event"

    def _led(self, side, colour):
        return self._classes / f"leds/led{side}:{colour}:brick-status"
