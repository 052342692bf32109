"""Runs a line-follow bundle under MicroPython, for as many cycles as it is given reflections.

Sleeping moves the clock on and brings the next one. That small cost is counted with the program's.
"""

import sys

import ffi

from spikelet_firmware.program import main as program
from spikelet_firmware.program import session
from spikelet_firmware.robots.ev3 import clock

readings, reading = open("readings", "rb"), bytearray(3)  # noqa: SIM115
cycle = 0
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
    if not readings.readinto(reading):
        raise KeyboardInterrupt
    sensor.seek(0)
    sensor.write(reading)


clock.now_ms, clock.sleep_ms, session.ticks_ms = now_ms, sleep_ms, ticks_ms
sys.exit(program.main(["./main.py", "data", "run"]))
