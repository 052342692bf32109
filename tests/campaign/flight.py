"""Flies one plan: the on-board program, whole, against an aircraft, in simulated time."""

import math
from contextlib import closing, contextmanager
from functools import partial
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np

from spikelet_firmware.robots.camera.device import Frame
from spikelet_firmware.robots.drone import robot
from spikelet_shared.errors import SpikeletError
from tests.campaign.aircraft import Aircraft
from tests.campaign.clock import Clock
from tests.campaign.tasks import calls
from tests.campaign.wire import Lane, WiredLink

AFTER_S = 8.0  # the longest that it is followed after the program's end
RESTING_M = 0.02  # in half a second
GUIDED = 4
PICTURES = [np.full((1, 1, 3), shade, np.uint8) for shade in range(7)]


class SlipError(Exception):
    """A mistake in the task."""


class Flight:
    """Afterwards: `path` has (time, true position, heading), `notes` has (time, kind, facts),
    `up` and `down` have the messages, and `error` is what ended the run, if anything did."""

    live, ended = True, False  # it is also the camera

    def __init__(self, plan, aircraft=Aircraft, hovers_from=math.inf):
        self.plan, self._hovers_from = plan, hovers_from
        self.up, self.down = Lane(plan.seed), Lane(-plan.seed)
        self.path, self.notes, self.error = [], [], None
        self.clock, self._links = Clock(self._step, aircraft.step_s), []
        self._agenda = [(at, partial(self._bring_about, *fault)) for at, *fault in plan.faults]
        self._frozen, self._hang_s, self._slips = False, 0.0, False
        self._aircraft = aircraft(plan, self.down)
        if plan.height and plan.mode != "GUIDED":
            self._later(plan.guided_s, "mode", "GUIDED")

    @contextmanager
    def airborne(self):
        """In this block, the program reaches our aircraft whatever address it is given."""
        link = partial(WiredLink, self.up, self.down, self._links)
        with closing(self._aircraft), self.clock.installed(), patch.object(robot, "Link", link):
            yield

    def fly(self, until_s=0.0):
        """It is followed until it rests or leaves GUIDED, and at least `until_s`."""
        with self.airborne():
            try:
                self._run_the_program()
            except (SpikeletError, SlipError, KeyboardInterrupt) as error:
                if isinstance(error, KeyboardInterrupt) and self._keep_going():
                    raise
                self.error = error
            self._agenda, self.ended_s = [], self.clock.now
            while self.clock.now < self.ended_s + AFTER_S:
                before = self.path[-1][1]
                self.clock.sleep(0.5)
                beat = next(m for _, m in reversed(self.down.sent) if m.get_type() == "HEARTBEAT")
                if math.dist(before, self.path[-1][1]) < RESTING_M or beat.custom_mode != GUIDED:
                    break
            self.clock.sleep(max(until_s - self.clock.now, 0))
        return self

    @property
    def stop(self):
        return getattr(self.error, "event", None)

    @property
    def engaged_s(self):
        return next((at for at, _, facts in self.notes if facts.get("event") == "engaged"), None)

    @property
    def said(self):
        return "\n".join(facts["text"] for _, kind, facts in self.notes if kind == "message")

    def newest(self):
        now = self.clock.now
        number = int(30 * now)
        return Frame((PICTURES[0 if self._frozen else number % len(PICTURES)],), now, number)

    def close(self):
        pass

    def _keep_going(self):
        return self.clock.now < self.plan.seconds

    def _note(self, kind, **facts):
        self.notes.append((self.clock.now, kind, facts))

    def _run_the_program(self):
        session = SimpleNamespace(
            net=SimpleNamespace(note=self._note, recorder=None),
            data="",
            arguments=[] if self.plan.height else ["--take-off"],
            say=lambda text: self._note("message", text=text),
            keep_going=self._keep_going,
        )
        with closing(robot.connect(session, camera=self, **self.plan.settings)) as drone:
            for method, values, named in calls(self.plan, drone):
                if not drone.running():
                    break
                if self._slips:
                    raise SlipError
                self.clock.sleep(self._hang_s)
                self._hang_s = 0.0
                getattr(drone, method)(*values, **named)

    def _step(self):
        now = self.clock.now
        for item in [item for item in self._agenda if item[0] <= now]:
            self._agenda.remove(item)
            item[1]()
        arrived = self.up.receive()
        if now >= self._hovers_from:
            arrived = [message for message in arrived if not moves(message)]
        self.path.append((now, *self._aircraft.step(arrived)))
        if self._links and now >= self.clock.stalled_until:
            self._links[-1].listen()

    def _later(self, seconds, method, *values):
        action = partial(getattr(self._aircraft, method), *values)
        self._agenda.append((self.clock.now + seconds, action))

    def _bring_about(self, name, size):
        now, aircraft, up, down = self.clock.now, self._aircraft, self.up, self.down
        match name:
            case "pilot":
                aircraft.mode("LOITER")
                self._later(size, "mode", "GUIDED")
            case "yaw stick":
                aircraft.yaw_stick(50)
                self._later(size, "yaw_stick", 0)
            case "throttle":
                aircraft.throttle(1000)
                self._later(size, "throttle", 1500)
            case "timeout":
                aircraft.parameter("GUID_TIMEOUT", size)
            case "queue":
                down.queue_from, down.growth = now, size
            case "command queue":
                up.queue_from, up.growth = now, size
            case "outage":
                up.dead_until = down.dead_until = now + size
            case "deafness":
                up.dead_until = now + size
            case "loss":
                up.loss = down.loss = size
            case "delay":
                up.delay_s = down.delay_s = size
            case "stall":
                self.clock.stalled_until = now + size
            case "camera":
                self._frozen = True
            case "hang":
                self._hang_s = size
            case "slip":
                self._slips = True
            case _:
                getattr(aircraft, name.replace(" ", "_"))(size)


def is_setpoint(message):
    return message.get_type() == "SET_POSITION_TARGET_LOCAL_NED"


def moves(message):
    return is_setpoint(message) and bool(message.vx or message.vy or message.vz)
