"""Runs a line-follow bundle under MicroPython, for so many cycles of given reflections.

Sleeping moves the clock on and brings the next one. That small cost is counted with the program's.
"""

import sys

import ffi

from spikelet_firmware.program import main as program
from spikelet_firmware.program import session
from spikelet_firmware.robots.ev3 import clock

readings = b"READINGS"  # filled in by line_follow.py, three bytes each
cycle, last_cycle = 0, int(sys.argv[-1])
real_now, real_ticks, real_sleep = clock.now_ms, session.ticks_ms, clock.sleep_ms
lap = ffi.open("libc.so.6").func("i", "getppid", "")  # see counter.c
sensor = open("brick/sys/class/lego-sensor/sensor0/value0", "r+b")  # noqa: SIM115


def now_ms():
    real_now()
    return cycle * 40


def ticks_ms():
    real_ticks()
    return cycle * 40


def sleep_ms(ms):
    global cycle
    real_sleep(0)
    lap()
    cycle += 1
    if cycle == last_cycle:
        raise KeyboardInterrupt
    sensor.seek(0)
    sensor.write(readings[3 * cycle : 3 * cycle + 3])


sensor.write(readings[:3])
clock.now_ms, clock.sleep_ms, session.ticks_ms = now_ms, sleep_ms, ticks_ms
sys.exit(program.main(["./main.py", "data", "run"]))
