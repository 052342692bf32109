"""Flies through a gate with eyes open. The task's network lines up; this goes on, or backs off."""

from typing import Any

import numpy as np

from ...robots.drone.protocol import Drone
from ...runtime import Network
from ...vision.box import Box, Image
from ...vision.gate import Finder, Gate
from ...vision.gate.board import Board, round_the_hole
from ...vision.gate.round import Round
from ...vision.gate.watch import Watch
from .estimate import AHEAD, Estimate, Floats
from .sizes import SIZES, Sizes, check, fits
from .view import ViewCheck, view_of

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
TRIALS = 4  # moves made only to try the camera's view


def describe(gate: Gate | None) -> dict[str, Any]:
    return gate._asdict() if gate else {"box": None, "corners": None, "whole": False}


def watch_from(drone: Drone, finder: Finder) -> Watch:
    return Watch(finder, spread=not getattr(drone, "recorded", False))


def lined_up_with(finder: Finder, gate: Gate | None, image: Image) -> Gate | None:
    """The gate, with the box whose middle the drone must aim at."""
    return round_the_hole(gate, image) if gate and isinstance(finder, Board) else gate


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
        self._round = isinstance(finder, Round)
        check(*sizes[:4], finder.settings() if self._round else None)
        sizes = sizes.between_corners(self._round)
        sizes = sizes._replace(view_deg=view_of(drone, sizes.view_deg))
        self._net, self._drone, self._finder = net, drone, finder
        self._sizes, self._through_m, self._back_m = sizes, through_m, back_m
        self._estimate = Estimate(*sizes[:2], sizes.view_deg, self._round)
        self._view = ViewCheck(sizes.view_deg, sizes.gate_height_m)
        self._watch = watch_from(drone, finder)
        self._gate: Gate | None = None
        self._move: Floats | None = None
        self._ahead_m = 0.0  # of the start, as commanded
        self._moves = self._confirmed = self._legs = self._trials = 0
        self._whole = self._doubted = self._done = False
        self._said = ""
        self.why: str | None = None  # it ended early
        # How far below the image's centre a gate is when the drone is level with it, in pixels.
        # It changes only in `advance`, so that the rewards before and after a step compare.
        self.aim = 0.0

    def running(self) -> bool:
        return not self._done and self._drone.running()

    def look(self) -> tuple[Box | None, Image]:
        """The box is as it will be seen from the end of the last move, which may be under way."""
        last, gate = self._gate, self._watch.see(image := self._drone.look())
        while self._watch.searching:
            gate = self._watch.see(image := self._drone.look())
        self._image, state = image, self._drone.telemetry()
        forward, right, up = state.to_go
        short = np.array([right, up, forward])
        gate = self._gate = lined_up_with(self._finder, gate, image)
        if gate and gate.whole and gate.corners:
            self._view.see(gate.corners, image, state)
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
        self._net.note("sight", state=state, **describe(self._watch.gate), **self._watch.facts())

    @property
    def held(self) -> bool:
        """Whether the gate was lost on the way in, or is too near to line up with."""
        if self._fault():
            return True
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
        if why := self._fault():
            self._say(why)
            self.why, self._done = why, True
            return
        if not self._whole:
            if self._is_near() or (self._gate and self._room_behind() > self._back_m / 2):
                self._stay(back=RETREAT_M)
            else:
                self.step(0, 0)
            return
        if self._view.doubted:
            self._try_the_view(aside=RETREAT_M * (-1) ** self._trials)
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
        elif not (self._view.tried or self._trials >= TRIALS or self._room_behind() < RETREAT_M):
            self._try_the_view(aside=0)
        elif self._confirmed < TO_PASS or not self._fits():
            self._stay(*np.clip(place[:2], -RETREAT_M, RETREAT_M))
        else:
            length = distance + PAST_M if self._through_m is None else left_m
            self._done = True
            self._fly(place * length / distance)

    def _fault(self) -> str | None:
        return self._view.fault(patient=self._trials < TRIALS)

    def _try_the_view(self, aside: float) -> None:
        self._trials += 1
        self._stay(aside, back=RETREAT_M)

    def _nearest_m(self) -> float:
        return max(self._estimate.filling_m(self._image) / FILL, KEEP_M)

    def _is_near(self) -> bool:
        return bool(self._estimate.place[AHEAD] <= NEAR * self._nearest_m())

    def _fits(self) -> bool:
        """In the opening as set and as measured, with room for what is not known of its place."""
        opening = np.minimum(self._estimate.opening, self._sizes[:2])
        reach = np.divide(self._sizes[2:4], 2) + SURE * self._estimate.doubt()[:2]
        if fits(reach, opening, self._round):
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
