"""The link between the program and an aircraft, in simulated time, and what can go wrong with it.

Messages are handed over as they are, so dronekit and the bytes are left to the other tests.
"""

import math
import random
import time
from collections import deque
from types import SimpleNamespace

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from spikelet_firmware.robots.drone.link import Link


class Lane:
    """One way. From `queue_from` on, the delay grows by `growth` seconds each second."""

    def __init__(self, seed):
        self.delay_s, self.loss, self.dead_until = 0.0, 0.0, -math.inf
        self.queue_from, self.growth = math.inf, 0.0
        self.sent, self.arrived = [], []  # (time, message)
        self._random, self._queue = random.Random(seed), deque()

    def send(self, message, *_):
        now = time.monotonic()
        self.sent.append((now, message))
        if now >= self.dead_until and not (self.loss and self._random.random() < self.loss):
            queued_s = self.growth * max(now - self.queue_from, 0)
            self._queue.append((now + self.delay_s + queued_s, message))

    def receive(self):
        now, messages = time.monotonic(), []
        while self._queue and self._queue[0][0] <= now:
            messages.append(self._queue.popleft()[1])
        self.arrived += [(now, message) for message in messages]
        return messages


class WiredLink(Link):
    """The program's end. `listen` does what dronekit's thread would."""

    def __init__(self, up, down, links, *arguments):
        self._up, self._down = up, down
        links.append(self)
        super().__init__(*arguments)

    def listen(self):
        if self._handler._accept_input:
            for message in self._down.receive():
                self.inbox.hear(message)
            self._keep_up(None)

    def _attach(self):
        self._mav = mavlink.MAVLink(None)
        self._mav.send = lambda message, **_: self._up.send(message)
        self._handler = SimpleNamespace(_alive=True, _accept_input=True)
        self._vehicle = SimpleNamespace(
            message_factory=self._mav,
            send_mavlink=self._up.send,
            close=lambda: None,
            other_vehicles=(),
        )
