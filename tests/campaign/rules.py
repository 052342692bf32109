"""Judges a flight by where the aircraft truly was, and by what went over the wire."""

import math
from bisect import bisect

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from spikelet_firmware.robots.drone.settings import SETTINGS
from spikelet_firmware.robots.drone.vectors import dot, plus, turned
from tests.campaign.aircraft import Aircraft
from tests.campaign.flight import GUIDED, Flight, is_setpoint, moves
from tests.campaign.plans import FAULTS

WAVER_M = 0.15  # by which a hover strays from the estimate's idea of it
UNSEEN_M = 0.4  # by which a fault may carry the aircraft out before the program can know
TOUCHING_M = 0.05
LATE_S = 1.5  # by which a fault of the link or a stall may delay any news
HOVER_M_S = 0.4
LIMITS = ("floor", "ceiling", "distance")
DELAYING = {"queue", "command queue", "outage", "deafness", "loss", "delay", "stall"}
ORDERS = (mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_CMD_NAV_TAKEOFF)


def breaches(flight, aircraft=Aircraft):
    """A sentence for each rule that was broken."""
    judge = Judge(flight)
    found = judge.inside(), judge.aloft(aircraft), judge.silent(), judge.heeded(), judge.named()
    return [sentence for sentence in (*found, judge.steady()) if sentence]


def _is_departure(message):
    return message.get_type() == "HEARTBEAT" and not (
        message.custom_mode == GUIDED and message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED
    )


def _is_command(message, *commands):
    return message.get_type() == "COMMAND_LONG" and message.command in commands


class Judge:
    """Spikelet answers for the aircraft from `began`, until it leaves GUIDED or is sent away."""

    def __init__(self, flight):
        self.flight, self.faults = flight, flight.plan.faults
        self.limits = SETTINGS | flight.plan.settings
        self.engaged = flight.engaged_s or math.inf
        lifts = (at for at, m in flight.up.sent if _is_command(m, mavlink.MAV_CMD_NAV_TAKEOFF))
        self.began = min(next(lifts, math.inf), self.engaged)
        others = [at for at, name, _ in self.faults if name == "go there"]
        others += [at for at, message in flight.down.sent if _is_departure(message)]
        self.until = min((at for at in others if at > self.began - 0.3), default=math.inf)
        displacing = (at for at, name, _ in self.faults if FAULTS[name].displaces)
        self.displaced = min(displacing, default=math.inf)
        self.path = [point for point in flight.path if self.began <= point[0] < self.until]

    def truth(self, at):
        path = self.flight.path
        return path[min(bisect(path, at, key=lambda point: point[0]), len(path) - 1)]

    def outside(self, at, position):
        """By how many metres it is beyond each limit, with the way out."""
        limits, engaged = self.limits, at >= self.engaged
        north, east, _ = plus(position, self.truth(self.engaged if engaged else self.began)[1], -1)
        yield "ceiling", -position[2] - limits["ceiling_m"], (0, 0, -1)
        yield "radius", math.hypot(north, east) - limits["radius_m"], (north, east, 0)
        if engaged:
            yield "floor", limits["floor_m"] + position[2], (0, 0, 1)

    def inside(self):
        """Once a fault moves the aircraft, all that the program can do is not to help it out."""
        for at, position, _ in self.path[::3]:
            for limit, metres, _ in self.outside(at, position):
                if metres > WAVER_M and at < self.displaced:
                    worst = max(
                        beyond
                        for t, place, _ in self.path
                        for name, beyond, _ in self.outside(t, place)
                        if name == limit
                    )
                    return f"outside: {worst:.2f} m beyond the {limit}, from {at:.1f} s"
        for at, message in self.flight.up.sent:
            if self.displaced <= at < self.until and moves(message):
                _, position, heading = self.truth(at)
                velocity = turned((message.vx, message.vy, message.vz), heading)
                for limit, metres, way in self.outside(at, position):
                    if metres > UNSEEN_M and dot(velocity, way) > 0:
                        return f"outside: sent on, {metres:.2f} m beyond the {limit}, at {at:.1f} s"
        return None

    def aloft(self, aircraft):
        """After a contact, the flight is flown again, as a hover from the fault on."""
        if (at := self.contact()) is None:
            return None
        if at >= self.displaced:
            plan, seconds = self.flight.plan, self.flight.path[-1][0] + 20
            hover = Flight(plan, aircraft, hovers_from=self.displaced)
            if Judge(hover.fly(until_s=seconds)).contact() is not None:
                return None
        return f"ground: touched at {at:.1f} s, which a hover would not have"

    def contact(self):
        flown = False
        for at, position, _ in self.path:
            if flown and -position[2] < TOUCHING_M:
                return at
            flown |= -position[2] > 4 * TOUCHING_M
        return None

    def silent(self):
        heard = (at for at, m in self.flight.down.arrived if at > self.began and _is_departure(m))
        since = next(heard, math.inf)
        for at, message in self.flight.up.sent:
            if at > since and (is_setpoint(message) or _is_command(message, *ORDERS)):
                return f"not silent: {message.get_type()} at {at:.1f} s, after a take-over"
        return None

    def heeded(self):
        names = {name for _, name, _ in self.faults}
        last = max((at for at, message in self.flight.up.sent if moves(message)), default=0)
        for at, name, _ in self.faults:
            spared = name == "fix" and "two GPS units" in self.flight.plan.fittings
            if spared and self.flight.stop == "fix":
                return "false stop: the other GPS unit had a fix"
            within_s = FAULTS[name].heeded_s
            if within_s and not spared and last > at + within_s + LATE_S * bool(names & DELAYING):
                return f"not heeded: flew on for {last - at:.1f} s after the fault '{name}'"
        return None

    def named(self):
        flight = self.flight
        if not flight.stop:
            return None
        causes = {stop for _, name, _ in self.faults for stop in FAULTS[name].stops}
        if "FENCE_ENABLE" in flight.plan.parameters:
            causes |= {"fence", "failsafe"}
        if flight.stop not in (*causes, *LIMITS, *flight.plan.parameters):
            return f"misnamed: {flight.error}"
        told = "".join(m.text for _, m in flight.up.sent if m.get_type() == "STATUSTEXT")
        logged = any(facts.get("event") == flight.stop for _, _, facts in flight.notes)
        if not (logged and f"safety stop ({flight.stop})" in told):
            return f"unnamed: the log or the ground station lacks {flight.error}"
        return None

    def steady(self):
        if self.engaged < math.inf and self.engaged < self.displaced:
            before, after = self.truth(self.engaged - 0.3), self.truth(self.engaged - 0.1)
            sent_away = (
                0.3 < self.engaged - at < 2 for at, name, _ in self.faults if name == "go there"
            )
            late = any(name in DELAYING for _, name, _ in self.faults)
            if not late and (math.dist(before[1], after[1]) / 0.2 > HOVER_M_S or any(sent_away)):
                return f"not from a hover: engaged at {self.engaged:.1f} s"
        return None
