"""Runs a colour-match bundle for so many cycles under MicroPython, without waiting for them.

Sleeping moves the clock on and works the rig: a carousel of blocks, and a flash for the right LED.
The real clocks are still read, and the rig's own small cost is counted with the program's.
"""

import sys

from spikelet_firmware import program, session
from spikelet_firmware.robots import ev3_clock, ev3_devices
from spikelet_firmware.robots.ev3_rig import IN_VIEW_CYCLES, PERIOD_CYCLES

BLOCKS = (("green", (28, 118, 36)), ("orange", (262, 88, 27)), ("red", (188, 31, 17)))
GAP = (None, (4, 5, 3))
ROOM, FLASH, FLASH_CYCLES = 5, 80, 3

cycle, last_cycle, dark_at, block = 0, int(sys.argv[-1]), 0, None
real_now, real_ticks, real_sleep = ev3_clock.now_ms, session.ticks_ms, ev3_clock.sleep_ms
real_show = ev3_devices.Leds.show


def sense(sensor, *values):
    for i, value in enumerate(values):
        with open("brick/sys/class/lego-sensor/sensor%d/value%d" % (sensor, i), "wb") as stream:
            stream.write(b"%d\n" % value)


def now_ms():
    real_now()
    return cycle * 40


def ticks_ms():
    real_ticks()
    return cycle * 40


def sleep_ms(ms):
    global cycle, block
    real_sleep(0)
    phase = cycle % PERIOD_CYCLES
    if phase == 0 or phase == IN_VIEW_CYCLES:
        block, rgb = GAP if phase else BLOCKS[cycle // PERIOD_CYCLES % 3]
        sense(0, *rgb)
    cycle += 1
    if cycle == dark_at:
        sense(1, ROOM)
    if cycle == last_cycle:
        raise KeyboardInterrupt


def show(leds, colour):
    global dark_at
    real_show(leds, colour)
    if colour and colour == block:
        sense(1, FLASH)
        dark_at = cycle + FLASH_CYCLES


ev3_clock.now_ms, ev3_clock.sleep_ms, session.ticks_ms = now_ms, sleep_ms, ticks_ms
ev3_devices.Leds.show = show
sys.exit(program.main(["./main.py", "data", "run"]))
