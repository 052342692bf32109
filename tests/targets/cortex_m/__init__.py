"""An emulated Pico with real MicroPython, a serial port and flash, in a simulated rover."""

import os
import struct
import subprocess
import threading
import tty
from itertools import pairwise
from pathlib import Path

from spikelet import RoverWorld
from tests.targets import interpreter
from tests.targets.cortex_m import run

HEAP_BYTES = 190 << 10
BLOCK, BLOCKS, PAGE = 4096, 212, 256
WATCHDOG_STATUS = 70
POWER_ON, WATCHDOG = 1, 3
FLASH_PIN, EYE = -1, 26
WHEELS = {2: (0, 1), 3: (0, -1), 4: (1, 1), 5: (1, -1)}  # by pin, as in the template's board.py
CYCLE_MS = 40


class Rover:
    """What the pins are wired to. The world keeps to the board's clock."""

    def __init__(self, seed=0):
        self.world = RoverWorld(seed, floor="oval", seconds=1e9)
        self._robot = self.world.start(0)
        self.duties = dict.fromkeys(WHEELS, 0)
        self.now_ms = self._world_ms = 0
        self.moved_ms = self.stopped_ms = None  # when the motors last started, and stopped
        self.erases = self.stalls = 0  # the second counts the flash's work while a motor ran
        self.cycles = []  # the time of each reading, and the instructions since the last
        self.changed_at = []  # for each change to the flash, the readings before it
        self._count = 0

    @property
    def moving(self):
        return any(self.duties.values())

    def work(self):
        """The instructions of each cycle that had no pause."""
        return [
            count
            for (then, _), (now, count) in pairwise(self.cycles)
            if now - then < 1.5 * CYCLE_MS
        ]

    def event(self, pin, level, now_ms, count):
        self.now_ms = now_ms
        while self._world_ms + CYCLE_MS / 2 < now_ms:
            self._robot.next_cycle()
            self._world_ms += CYCLE_MS
        if pin == FLASH_PIN:
            self.erases += level
            self.stalls += self.moving
            self.changed_at.append(len(self.cycles))
        elif pin in WHEELS:
            self._set(pin, level)
        elif pin == EYE:
            self._world_ms = now_ms
            self.cycles.append((now_ms, (count - self._count) % 2**32 * run.INSTRUCTIONS_PER_COUNT))
            self._count = count
            return (100 - self._robot.reflection()) * 655
        return 0

    def _set(self, pin, duty):
        was, self.duties[pin] = self.moving, duty
        if self.moving != was:
            setattr(self, "stopped_ms" if was else "moved_ms", self.now_ms)
        speeds = [0, 0]
        for each, (wheel, sign) in WHEELS.items():
            speeds[wheel] += sign * self.duties[each] / 655
        self._robot.drive(*speeds)


class Pico:
    """It is on within a `with` block, whose end cuts the power. `hurry` skips its sleeps.

    The serial port is a pseudo-terminal, which the board reads in packets, as over USB.
    """

    def __init__(self, folder, flash=None, hurry=False, heap=HEAP_BYTES, cause=POWER_ON, seed=0):
        self.folder = Path(folder)
        self.folder.mkdir(exist_ok=True)
        self._image, self._journal = self.folder / "flash", self.folder / "journal"
        self._before = bytes(flash or b"\xff" * (BLOCK * BLOCKS))
        self._image.write_bytes(self._before)
        self._journal.write_bytes(b"")
        self._heap, self._given = heap, {"HURRY": hurry, "RESET_CAUSE": cause}
        self.rover = Rover(seed)

    def __enter__(self):
        firmware = interpreter("cortex-m-micropython").parents[1] / "cortex-m-micropython"
        board_end, self._host_end = os.openpty()
        tty.setraw(self._host_end)
        os.set_blocking(board_end, False)
        self.port = os.ttyname(self._host_end)
        (events, board_out), (board_in, answers) = os.pipe(), os.pipe()
        given = self._given | {"FLASH": str(self._image), "JOURNAL": str(self._journal)}
        given |= {"WIRES_IN": f"/dev/fd/{board_in}", "WIRES_OUT": f"/dev/fd/{board_out}"}
        self.process = subprocess.Popen(
            run.micropython(firmware / "firmware.elf", self._heap, "pico.py", self.folder, **given),
            stdin=board_end,
            stdout=board_end,
            stderr=subprocess.DEVNULL,
            pass_fds=(board_in, board_out),
        )
        for descriptor in (board_end, board_in, board_out):
            os.close(descriptor)
        self._wires = threading.Thread(target=self._serve, args=(events, answers), daemon=True)
        self._wires.start()
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self._wires.join()
        os.close(self._host_end)

    def _serve(self, events, answers):
        with open(events, "rb") as told, open(answers, "wb", 0) as asked:
            while len(data := told.read(16)) == 16:
                pin, level, *when = struct.unpack("<iiII", data)
                answer = self.rover.event(pin, level, *when)
                try:
                    asked.write(struct.pack("<i", answer) * (level < 0))
                except BrokenPipeError:
                    return

    @property
    def flash(self):
        return self._image.read_bytes()

    def changes(self):
        """The place and the bytes of each erase and write so far."""
        data, at, found = self._journal.read_bytes(), 0, []
        while at + 8 <= len(data):
            place, length = struct.unpack_from("<II", data, at)
            found.append((place, data[at + 8 : at + 8 + length]))
            at += 8 + length
        return found

    def flash_after_cut(self, change, rng):
        """As if the power had failed within that change, with any of its next page's bits done."""
        image, changes = bytearray(self._before), self.changes()
        for place, data in changes[:change]:
            image[place : place + len(data)] = data
        place, data = changes[change]
        done = rng.randrange(len(data))
        image[place : place + done] = data[:done]
        for i in range(done, min(done + PAGE, len(data))):
            image[place + i] ^= (image[place + i] ^ data[i]) & rng.randrange(256)
        return image
