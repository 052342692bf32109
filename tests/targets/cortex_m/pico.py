"""Runs first on the emulated board, and gives it a Pico's flash and `machine`.

The host puts FLASH, JOURNAL, WIRES_IN and WIRES_OUT, which are its paths, HURRY and RESET_CAUSE in
front. The sizes, arguments and registers are those of MicroPython's ports/rp2. An erase and a
write take as long as they usually do in serial NOR flash.
"""

# ruff: noqa: F821, UP

import struct
import sys

import machine as real
import vfs
from hardware import connect, every, host, stall, watchdog, wire

OPEN, WRITE, READ, SEEK, LENGTH = 1, 5, 6, 10, 12
BLOCK, BLOCKS, ERASE_US, PAGE_US = 4096, 212, 45000, 400  # as many blocks as a Pico W has
FLASH_PIN, WATCHDOG_CONTROL = -1, 0x40058000


def host_file(path, mode):
    return host(OPEN, path, {"rb": 1, "r+b": 3, "wb": 5}[mode], len(path.encode()))


class Flash:
    """Each erase and write also goes to a journal, from which any power cut can be made."""

    def __init__(self):
        self.image, self.journal = host_file(FLASH, "r+b"), host_file(JOURNAL, "r+b")
        host(SEEK, self.journal, host(LENGTH, self.journal, 0, 0), 0)  # qemu 7 cannot append

    def readblocks(self, block, buffer, offset=0):
        host(SEEK, self.image, block * BLOCK + offset, 0)
        host(READ, self.image, buffer, len(buffer))

    def writeblocks(self, block, data, offset):
        self.change(block * BLOCK + offset, data, 1, PAGE_US * len(data) // 256)

    def ioctl(self, operation, block):
        if operation == 6:
            self.change(block * BLOCK, b"\xff" * 256, BLOCK // 256, ERASE_US)
        return BLOCKS if operation == 4 else BLOCK if operation == 5 else 0

    def change(self, at, data, times, us):
        wire(FLASH_PIN, int(times > 1))
        host(WRITE, self.journal, struct.pack("<II", at, len(data) * times), 8)
        host(SEEK, self.image, at, 0)
        for _ in range(times):
            host(WRITE, self.journal, data, len(data))
            host(WRITE, self.image, data, len(data))
        stall(us)


class Pin:
    def __init__(self, number):
        if not 0 <= number < 30:
            raise ValueError("invalid pin")
        self.number = number


class PWM:
    def __init__(self, pin, *, freq, duty_u16):
        self.number = pin.number
        self.duty_u16(duty_u16)

    def duty_u16(self, duty):
        wire(self.number, duty)


class ADC:
    def __init__(self, pin):
        if not 26 <= pin.number < 30:
            raise ValueError("Pin doesn't have ADC capabilities")
        self.number = pin.number

    def read_u16(self):
        return wire(self.number, -1)


class Timer:
    PERIODIC = 1

    def __init__(self, number):
        if number != -1:
            raise ValueError("Timer doesn't exist")

    def init(self, *, mode, period, callback):
        every(period, callback)

    def deinit(self):
        every(0, None)


class WDT:
    def __init__(self, *, timeout):
        if timeout > 8388:
            raise ValueError("timeout exceeds 8388")
        self.timeout = timeout
        self.feed()

    def feed(self):
        watchdog(self.timeout)


class Memory:
    def __getitem__(self, address):
        return real.mem32[address]

    def __setitem__(self, address, value):
        if address != WATCHDOG_CONTROL:
            real.mem32[address] = value
        elif not value >> 30 & 1:
            watchdog(0)


class machine:
    Pin, PWM, ADC, Timer, WDT, mem32 = Pin, PWM, ADC, Timer, WDT, Memory()
    PWRON_RESET, WDT_RESET = 1, 3
    reset_cause = lambda: RESET_CAUSE  # noqa: E731


sys.modules["machine"] = machine
connect(host_file(WIRES_IN, "rb"), host_file(WIRES_OUT, "wb"), HURRY)
flash = Flash()
try:
    files = vfs.VfsLfs2(flash, progsize=256)
except OSError:
    vfs.VfsLfs2.mkfs(flash, progsize=256)
    files = vfs.VfsLfs2(flash, progsize=256)
vfs.mount(files, "/")
