"""Flies through a gate with eyes open. The task's network lines up; this goes on, or backs off."""

from typing import Any, NamedTuple

import numpy as np

from spikelet_shared.errors import SpikeletError

from ...robots.drone.protocol import Drone
from ...runtime import Network
from ...vision.box import Box, Image
from ...vision.gate import Finder, Gate
from ..settings import above, between
from .estimate import AHEAD, Estimate, Floats

TO_ADVANCE, TO_PASS = 2, 3  # frames that must have shown the whole opening, where it was expected
LEG_M, LEG_SHARE = 1.0, 0.4  # a leg's most, and its most as a share of the distance
FILL = 0.8  # of the view, that the legs make the frame fill
NEAR = 1.2  # times that distance is near enough
PAST_M = 1.0  # where the flight ends, behind the gate
KEEP_M = 0.8  # from a gate that is not seen whole
RETREAT_M = 0.3  # the most in one move
BACK_M = 3.0  # the most behind the start, where it has seen nothing
LOST_M = 0.15  # back, with each step that looks for a lost gate, which widens the view
BLANK = 8  # grey levels; if a picture spans no more, a wider view will not help
LEAD_M = 0.3  # short of a move's end, the drone looks again and the next one begins
SURE = 2.5  # standard deviations


class Sizes(NamedTuple):
    """The gate's are those of its opening. `view_deg` is the camera's, from left to right."""

    gate_width_m: float = 1.0
    gate_height_m: float = 0.8
    drone_width_m: float = 0.4
    drone_height_m: float = 0.15
    view_deg: float = 70.0


SIZES = Sizes()
SIGHT_RANGES = dict(drone_width_m=above(0), drone_height_m=above(0), view_deg=between(10, 160))
SIZE_RANGES = dict(SIGHT_RANGES, gate_width_m=above(0), gate_height_m=above(0))


def check(
    gate_width_m: float, gate_height_m: float, drone_width_m: float, drone_height_m: float
) -> None:
    """That the drone fits. A task's `check` sees its settings before they are deployed."""
    sides = ("width", gate_width_m, drone_width_m), ("height", gate_height_m, drone_height_m)
    for side, gate, drone in sides:
        if drone >= gate:
            raise SpikeletError(
                f"task.drone_{side}_m: a drone of {drone:g} m does not fit an opening of "
                f"{gate:g} m; correct it, or task.gate_{side}_m"
            )


def describe(gate: Gate | None) -> dict[str, Any]:
    return gate._asdict() if gate else {"box": None, "corners": None, "whole": False}


def recall(facts: Any) -> Gate | None:
    """A gate as a log holds it."""
    if facts is None:
        return None
    box, corners, whole = facts
    return Gate(Box(*box), corners and tuple(map(tuple, corners)), whole)


class Approach:
    """After each `look`, a task calls `step` to line up, or `advance` if it has or is `held`.

    `through_m` is how far ahead of the start the flight ends; by default, `PAST_M` behind the gate.
    It backs off at most `back_m` behind the start, and only half of that for a wider view.
    """

    def __init__(
        self,
        net: Network,
        drone: Drone,
        finder: Finder,
        sizes: Sizes = SIZES,
        through_m: float | None = None,
        back_m: float = BACK_M,
    ) -> None:
        check(*sizes[:4])
        self._net, self._drone, self._finder = net, drone, finder
        self._sizes, self._through_m, self._back_m = sizes, through_m, back_m
        self._estimate = Estimate(sizes.gate_width_m, sizes.gate_height_m, sizes.view_deg)
        self._gate: Gate | None = None
        self._last: Gate | None = None
        self._move: Floats | None = None
        self._ahead_m = 0.0  # of the start, as commanded
        self._moves = self._confirmed = self._legs = 0
        self._whole = self._doubted = self._done = False
        self._said = ""
        # How far below the image's centre a gate is when the drone is level with it, in pixels.
        # It changes only in `advance`, so that the rewards before and after a step compare.
        self.aim = 0.0

    def running(self) -> bool:
        return not self._done and self._drone.running()

    def look(self) -> tuple[Box | None, Image]:
        """The box is as it will be seen from the end of the last move, which may be under way."""
        image = self._image = self._drone.look()
        forward, right, up = self._drone.telemetry().to_go
        short = np.array([right, up, forward])
        last = self._last = self._gate
        gate = self._gate = self._finder.find(image, last)
        # The very same view after a move means that none was made, as in a dry run.
        if self._move is not None and not (gate and gate == last and self._move.any()):
            self._estimate.move(self._move)
        self._estimate.shift(-short)
        expected = bool(gate and self._estimate.see(gate, image))
        box = gate and self._estimate.box_after(short, gate.box, image)
        self._estimate.shift(short)
        self._whole = bool(gate and gate.whole and gate.corners)
        self._doubted = not gate and self._confirmed >= TO_ADVANCE
        if self._whole:
            self._confirmed = min(self._confirmed + 1, 2 * TO_PASS) if expected else 1
        else:
            self._confirmed //= 2
        return box, image

    def note(self, state: int) -> None:
        """With `last` in it, a sight replays without those before it."""
        self._net.note("sight", state=state, **describe(self._gate), last=self._last)

    @property
    def held(self) -> bool:
        """Whether the gate was lost on the way in, or is too near to line up with."""
        if not self._gate:
            return self._doubted or self._legs > 0
        return not self._whole and self._legs > 0 and self._is_near() and self._room_behind() > 0

    def step(self, right: float, up: float) -> None:
        """Go sideways, against the wind, and back off from a gate that is lost or may be near."""
        estimate, back = self._estimate, 0.0
        if not self._gate and (estimate.known or np.ptp(self._image[::8, ::8]) > BLANK):
            back = min(LOST_M, self._room_behind() - self._back_m / 2)
        if estimate.known and not self._whole:
            back = max(back, KEEP_M - estimate.place[AHEAD] + SURE * estimate.doubt()[AHEAD])
        self._stay(right, up, back)

    def advance(self) -> None:
        """Fly a leg, or through the opening. If in doubt, hover or back off."""
        estimate = self._estimate
        if not self._whole:
            if self._is_near() or (self._gate and self._room_behind() > self._back_m / 2):
                self._stay(back=RETREAT_M)
            else:
                self.step(0, 0)
            return
        if self._confirmed < TO_ADVANCE:
            self._stay()
            return
        self.aim = estimate.horizon * self._image.shape[1]
        place = estimate.place
        distance = float(place[AHEAD])
        left_m = np.inf if self._through_m is None else self._through_m - self._flown_m()
        if left_m < distance + self._sizes.drone_width_m:
            self._say("task.through_m ends the flight before the gate; raise it to go through")
            self._done = True
        elif not self._is_near():
            leg = min(LEG_M, LEG_SHARE * distance, distance - self._nearest_m())
            self._legs += 1
            self._fly(np.append(place[:2] * leg / (distance - self._nearest_m()), leg))
        elif self._confirmed < TO_PASS or not self._fits():
            self._stay(*np.clip(place[:2], -RETREAT_M, RETREAT_M))
        else:
            length = distance + PAST_M if self._through_m is None else left_m
            self._done = True
            self._fly(place * length / distance)

    def _nearest_m(self) -> float:
        return max(self._estimate.filling_m(self._image) / FILL, KEEP_M)

    def _is_near(self) -> bool:
        return bool(self._estimate.place[AHEAD] <= NEAR * self._nearest_m())

    def _fits(self) -> bool:
        """In the opening as set and as measured, with room for what is not known of its place."""
        opening = np.minimum(self._estimate.opening, self._sizes[:2])
        room = (opening - self._sizes[2:4]) / 2
        if (room >= SURE * self._estimate.doubt()[:2]).all():
            return True
        self._say("the opening leaves the drone too little room; check the task's sizes")
        return False

    def _flown_m(self) -> float:
        return self._ahead_m + self._moves * float(self._estimate.wind[AHEAD])

    def _room_behind(self) -> float:
        return max(self._back_m + self._flown_m(), 0)

    def _stay(self, right: float = 0.0, up: float = 0.0, back: float = 0.0) -> None:
        """Never forward, even against the wind."""
        back = min(max(back, 0), RETREAT_M, self._room_behind())
        self._fly(np.array([right, up, -back]), most_forward=0)

    def _fly(self, way: Floats, most_forward: float = np.inf) -> None:
        move = way - self._estimate.wind
        move[AHEAD] = min(move[AHEAD], most_forward)
        self._move = move = move.round(2) + 0.0  # to the centimetre, and with no -0.0
        right, up, forward = move.tolist()
        self._moves, self._ahead_m = self._moves + 1, self._ahead_m + forward
        self._net.note("move", forward=forward, right=right, up=up)
        if self._done:
            self._drone.move(forward=forward, right=right, up=up)
        else:
            self._drone.glide(forward, right, up, LEAD_M)

    def _say(self, text: str) -> None:
        if text != self._said:
            self._said = text
            self._net.note("message", text=text)
