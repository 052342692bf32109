"""Runs a colour-match bundle for so many cycles under MicroPython, without waiting for them.

Sleeping moves the clock on and works the rig: a carousel of blocks, and a flash for the right LED.
The real clocks are still read, and the rig's own small cost is counted with the program's.
"""

import sys

import ffi

from spikelet_firmware.program import main as program
from spikelet_firmware.program import session
from spikelet_firmware.robots.ev3 import clock, devices
from spikelet_firmware.robots.ev3.rig import IN_VIEW_CYCLES, PERIOD_CYCLES

BLOCKS = (("green", (28, 118, 36)), ("orange", (262, 88, 27)), ("red", (188, 31, 17)))
VALUE = "brick/sys/class/lego-sensor/sensor{}/value{}"
GAP = (None, (4, 5, 3))
ROOM, FLASH, FLASH_CYCLES = 5, 80, 3

cycle = step_at = dark_at = 0
last_cycle, block = int(sys.argv[-1]), None
real_now, real_ticks, real_sleep = clock.now_ms, session.ticks_ms, clock.sleep_ms
real_show, real_attach, started = devices.Leds.show, session.Session.attach, False
lap = ffi.open("libc.so.6").func("i", "getppid", "")  # see counter.c


def value_file(sensor, index):
    return open(VALUE.format(sensor, index), "r+b")


def sense(streams, *values):
    for i, value in enumerate(values):
        streams[i].seek(0)
        streams[i].write(b"%-7d" % value)


colour_files, light_files = [value_file(0, i) for i in range(3)], [value_file(1, 0)]


def now_ms():
    real_now()
    return cycle * 40


def ticks_ms():
    real_ticks()
    return cycle * 40


def sleep_ms(ms):
    global cycle, step_at, block
    real_sleep(0)
    if started:
        lap()
    if cycle == step_at:
        block, rgb = GAP if block else BLOCKS[cycle // PERIOD_CYCLES % 3]
        step_at += IN_VIEW_CYCLES if block else PERIOD_CYCLES - IN_VIEW_CYCLES
        sense(colour_files, *rgb)
    cycle += 1
    if cycle == dark_at:
        sense(light_files, ROOM)
    if cycle == last_cycle:
        raise KeyboardInterrupt


def attach(run, robot):
    global started
    real_attach(run, robot)
    started = True
    lap()


def show(leds, colour):
    global dark_at
    real_show(leds, colour)
    if colour and colour == block:
        sense(light_files, FLASH)
        dark_at = cycle + FLASH_CYCLES


clock.now_ms, clock.sleep_ms, session.ticks_ms = now_ms, sleep_ms, ticks_ms
devices.Leds.show, session.Session.attach = show, attach
sys.exit(program.main(["./main.py", "data", "run"]))
