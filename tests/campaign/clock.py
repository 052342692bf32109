"""Simulated time, in which the program's threads take turns, and waiting costs nothing."""

import heapq
import itertools
import math
import threading
import time
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from unittest.mock import patch

from greenlet import getcurrent, greenlet

from spikelet.simulation import mavlink
from spikelet_firmware.robots.drone import eye, robot, safety


class Clock:
    """`step` is called every `step_s`, and stands for all that is outside the program."""

    def __init__(self, step, step_s):
        self.now, self.stalled_until = 0.0, -math.inf
        self._step, self._step_s, self._steps = step, step_s, 0
        self._sleepers, self._order = [], itertools.count()

    @contextmanager
    def installed(self):
        threads = SimpleNamespace(
            Thread=lambda target, **_: Thread(self, target),
            Event=lambda: Event(self),
            Lock=threading.Lock,  # nobody sleeps with one in hand
            current_thread=getcurrent,
            main_thread=object,  # so that no signal is sent
        )
        with ExitStack() as stack:
            stack.enter_context(patch.multiple(time, monotonic=lambda: self.now, sleep=self.sleep))
            for module in (eye, robot, safety, mavlink):
                stack.enter_context(patch.object(module, "threading", threads))
            yield

    def sleep(self, seconds, alarms=None):
        """Whoever holds `alarms` can cut it short."""
        sleeper = [getcurrent()]
        self.wake(sleeper, seconds)
        if alarms is not None:
            alarms.append(sleeper)
        self._next().switch()

    def wake(self, sleeper, seconds=0.0):
        heapq.heappush(self._sleepers, (self.now + seconds, next(self._order), sleeper))

    def _next(self):
        """The thread whose turn comes next, once it has come."""
        while True:
            due, _, sleeper = self._sleepers[0]
            if not sleeper:
                heapq.heappop(self._sleepers)
            elif (due := max(due, self.stalled_until)) < (self._steps + 1) * self._step_s:
                self.now = max(self.now, due)
                return heapq.heappop(self._sleepers)[2].pop()
            else:
                self._steps += 1
                self.now = self._steps * self._step_s
                self._step()


class Event:
    def __init__(self, clock):
        self._clock, self._set, self._alarms = clock, False, []

    def is_set(self):
        return self._set

    def clear(self):
        self._set = False

    def set(self):
        self._set = True
        while self._alarms:
            self._clock.wake(self._alarms.pop())

    def wait(self, seconds):
        if not self._set:
            self._clock.sleep(seconds, self._alarms)
        return self._set


class Thread:
    def __init__(self, clock, target):
        self._clock, self._target = clock, target
        self._started, self._ended = False, Event(clock)

    def start(self):
        self._started = True
        self._clock.wake([greenlet(self._run)])

    def is_alive(self):
        return self._started and not self._ended.is_set()

    def join(self, seconds=60):
        assert self._ended.wait(seconds)

    def _run(self):
        self._target()
        self._ended.set()
        getcurrent().parent = self._clock._next()
