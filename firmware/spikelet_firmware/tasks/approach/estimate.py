"""Where the gate is, from what the camera shows and the drone's own moves.

An extended Kalman filter. Besides the gate's place it finds what nobody tells the task: the wind,
the camera's pitch, and the opening's true size. Axes are the drone's: right, up and forward.
"""

from math import dist, inf, radians, tan

import numpy as np
from numpy.typing import NDArray

from ...vision.box import Box, Image
from ...vision.gate.found import Corners, Gate

Floats = NDArray[np.float64]

# The state. LEAN is the gate's own, which in one picture looks just like the camera's pitch.
RIGHT, UP, AHEAD, PITCH, LEAN, HEIGHT = 0, 1, 2, 6, 7, 8
PLACE, WIND = slice(0, 3), slice(3, 6)  # metres, and metres per move
# What it predicts, in focal lengths from the image's centre: the outer frame's left, upper, right
# and lower edges, and then the opening's centre, height, and the tilt that its keystone shows.
OPENING = [4, 5, 6, 7]

# Standard deviations.
GUESS_M, GUESS_DOUBT_M = 3.0, 0.7  # the distance to a gate of which only a part has been seen
WIND_DOUBT_M, PITCH_DOUBT, LEAN_DOUBT = 0.05, radians(7), radians(2)
SIZE_DOUBT = 0.3  # as a share of the setting
GUST_M, SLIP, VEERING_M = 0.025, 0.03, 0.002  # of a move, as a share of its length, of the wind
BEARING_NOISE, EDGE_NOISE, LENGTH_NOISE = 0.01, 0.025, 0.006  # focal lengths
SURPRISE = 25  # a squared error, in deviations, beyond which this is not the gate that was expected

BORDER = 2  # pixels
NEAREST_M = 0.2
MOST = np.array([inf, inf, inf, 0.25, 0.25, 0.25, radians(20), radians(20), inf])  # of the state
LEAST = np.array([-inf, -inf, NEAREST_M, *-MOST[3:HEIGHT], 0.05])
ROUNDS, SETTLED = (
    4,
    0.05,
)  # an update is repeated until the distance changes by less than this share
NUDGE = 1e-5
NUDGES = np.hstack([np.zeros((9, 1)), NUDGE * np.eye(9)])


class Estimate:
    def __init__(
        self, width_m: float, height_m: float, view_deg: float, is_round: bool = False
    ) -> None:
        """The sizes are those between the opening's corners."""
        self._half_view = tan(radians(view_deg) / 2)
        self._state = np.array([0, 0, GUESS_M, 0, 0, 0, 0, 0, height_m], float)
        doubts = [0, 0, 0, *[WIND_DOUBT_M] * 3, PITCH_DOUBT, LEAN_DOUBT, SIZE_DOUBT * height_m]
        self._spread = np.diag(np.square(doubts))
        self._aspect = width_m / height_m  # of the opening, as it is seen
        self._frame = 0.6 * self._aspect, 0.6  # half the outer width and height, in openings high
        if is_round:
            self._frame = 0.85, 0.85
        self._keystone_noise = 1.0 if is_round else LENGTH_NOISE  # a circle shows none
        self._was_whole = self._surprised = False
        self.known = False  # whether any gate has been seen

    @property
    def place(self) -> Floats:
        """Of the opening's centre, from the drone."""
        return self._state[PLACE].copy()

    @property
    def wind(self) -> Floats:
        return self._state[WIND].copy()

    @property
    def opening(self) -> Floats:
        """Its width and height, less their doubt. A gate that is turned away is narrower."""
        height = self._state[HEIGHT] - np.sqrt(self._spread[HEIGHT, HEIGHT])
        return np.array([self._aspect, 1]) * float(height)

    @property
    def horizon(self) -> float:
        """How far below the image's centre the way straight ahead is, in image widths."""
        return tan(self._state[PITCH]) / self._half_view / 2

    def doubt(self) -> Floats:
        """The standard deviation of `place` after one more move."""
        spread = self._spread
        both = spread[PLACE, PLACE] + spread[WIND, WIND] - 2 * spread[PLACE, WIND]
        return np.asarray(np.sqrt(both.diagonal() + GUST_M**2))

    def filling_m(self, image: Image) -> float:
        """The distance at which the frame, straight ahead, touches a border of the image."""
        half_height = np.arctan(self._half_view * image.shape[0] / image.shape[1])
        room = max(tan(half_height - abs(self._state[PITCH])), tan(half_height) / 2)
        reach = max(self._frame[0] / self._half_view, self._frame[1] / room)
        return float(reach * self._state[HEIGHT])

    def move(self, move: Floats) -> None:
        state, spread = self._state, self._spread
        state[PLACE] -= move + state[WIND]
        state[AHEAD] = max(state[AHEAD], NEAREST_M)
        spread[PLACE] -= spread[WIND]
        spread[:, PLACE] -= spread[:, WIND]
        slip = GUST_M**2 + SLIP**2 * float(move @ move)
        spread += np.diag([slip] * 3 + [VEERING_M**2] * 3 + [0] * 3)

    def shift(self, way: Floats) -> None:
        """Take the view from elsewhere, by a way that is known."""
        self._state[PLACE] -= way

    def box_after(self, way: Floats, box: Box, image: Image) -> Box:
        """The box as it would be after flying `way`. An edge at the image's border stays there."""
        if not way.any():
            return box
        distance = max(self._state[AHEAD], NEAREST_M)
        size = np.array(image.shape[1::-1] * 2)
        edges = np.array([box.x, box.y, box.x + box.width, box.y + box.height])
        sideways = np.tile(way[:2] * (1, -1), 2) * self._focal(image)
        moved = ((edges - size / 2) * distance - sideways) / max(distance - way[AHEAD], NEAREST_M)
        cut = np.less(box.margins(image), BORDER)
        left, top, right, bottom = np.where(cut, edges, (moved + size / 2).clip(0, size).round())
        return Box(int(left), int(top), max(int(right - left), 1), max(int(bottom - top), 1))

    def see(self, gate: Gate, image: Image) -> bool:
        """Take in a view, and say whether the gate is where it was expected.

        One surprise is put down to the detector. After a second, this is the gate to follow.
        """
        corners = gate.corners if gate.whole else None
        if corners:
            rows, (seen, noise, aspect) = OPENING, self._opening(corners, image)
        else:
            rows, seen = self._edges(gate.box, image)
            noise = np.full(len(rows), EDGE_NOISE)
        if not rows:
            return False
        expected = self.known and not self._surprised
        if not self.known or (corners and not self._was_whole):
            self._start_from(rows, seen)
        if not self._update(rows, seen, noise):
            if expected:
                self._surprised = True
                return False
            self._start_from(rows, seen)
            self._update(rows, seen, noise)
        else:
            expected = self.known
        self.known, self._surprised = True, False
        if corners:
            self._aspect += (aspect - self._aspect) * (0.5 if expected and self._was_whole else 1)
            pixels = 2 * seen[2] * self._focal(image)
            self._frame = gate.box.width / pixels, gate.box.height / pixels
            self._was_whole = True
        return expected

    def _focal(self, image: Image) -> float:
        return float(image.shape[1] / 2 / self._half_view)

    def _opening(self, corners: Corners, image: Image) -> tuple[Floats, Floats, float]:
        """What `OPENING` lists, its noise, and the opening's width over its height."""
        focal = self._focal(image)
        top, right, bottom, left = (max(dist(corners[i - 4], corners[i - 3]), 1) for i in range(4))
        x, y = (sum(values) / 4 for values in zip(*corners, strict=True))
        width, height = (top + bottom) / 2 / focal, (left + right) / 2 / focal
        tilt = (bottom - top) / focal / width / height
        seen = (x - image.shape[1] / 2) / focal, (image.shape[0] / 2 - y) / focal, height, tilt
        noise = BEARING_NOISE, BEARING_NOISE, LENGTH_NOISE, self._keystone_noise / width / height
        return np.array(seen), np.array(noise), width / height

    def _edges(self, box: Box, image: Image) -> tuple[list[int], Floats]:
        """Those of the box that are the frame's own, and not the image's borders."""
        margins = box.margins(image)
        rows = [side for side in range(4) if margins[side] >= BORDER]
        halves = image.shape[1] / 2, image.shape[0] / 2
        edges = [(halves[i % 2] - margins[i]) * (-1, 1, 1, -1)[i] for i in rows]
        return rows, np.array(edges) / self._focal(image)

    def _predict(self, states: Floats) -> Floats:
        """For each column of `states`."""
        x, y, z, _, _, _, pitch, lean, height = states
        sin, cos = np.sin(pitch), np.cos(pitch)
        wide, high = self._frame[0] * height, self._frame[1] * height
        levels = y + np.array([[0], [1], [-1]]) * high
        depths = np.maximum(levels * sin + z * cos, NEAREST_M / 2)
        middle, upper, lower = (levels * cos - z * sin) / depths
        depth = depths[0]
        edges = (x - wide) / depth, upper, (x + wide) / depth, lower
        return np.array(
            [*edges, x / depth, middle, height * z / depth**2, (sin + lean) * depth / z]
        )

    def _start_from(self, rows: list[int], seen: Floats) -> None:
        """Forget the gate's place, and put it about where this view shows it."""
        state, whole = self._state, rows is OPENING
        if whole:
            depth, (x, y) = state[HEIGHT] / seen[2], seen[:2]
        else:
            depth = state[AHEAD]
            wide, high = np.multiply(self._frame, state[HEIGHT] / depth)
            centres = dict(
                zip(rows, seen + np.array([wide, -high, -wide, high])[rows], strict=True)
            )
            x, y = centres.get(0, centres.get(2, 0)), centres.get(1, centres.get(3, 0))
        sin, cos = np.sin(state[PITCH]), np.cos(state[PITCH])
        state[PLACE] = depth * x, depth * (y * cos + sin), max(depth * (cos - y * sin), NEAREST_M)
        ahead = self._spread[AHEAD, AHEAD] if self.known else GUESS_DOUBT_M**2
        self._spread[PLACE] = self._spread[:, PLACE] = 0
        self._spread[PLACE, PLACE] = np.diag([depth**2, depth**2, depth**2 if whole else ahead])

    def _update(self, rows: list[int], seen: Floats, noise: Floats) -> bool:
        """False, with nothing changed, if `seen` is too far from what was predicted."""
        state = self._state
        for _ in range(ROUNDS):
            predicted = self._predict(state[:, None] + NUDGES)[rows]
            slopes = (predicted[:, 1:] - predicted[:, :1]) / NUDGE
            error = seen - predicted[:, 0] + slopes @ (state - self._state)
            shared = self._spread @ slopes.T
            expected = slopes @ shared + np.diag(noise**2)
            weights = np.linalg.inv(expected)
            gain = shared @ weights
            if rows is not OPENING:  # a part of the frame says too little of its size or the pitch
                gain[PITCH:] = 0
            before, state = state[AHEAD], (self._state + gain @ error).clip(LEAST, MOST)
            if abs(state[AHEAD] - before) < SETTLED * before:
                break
        if not error @ weights @ error <= SURPRISE:
            return False
        self._state = state
        # Joseph's form, made symmetric. In shorter ones rounding grows until a variance is below 0.
        kept = np.eye(len(state)) - gain @ slopes
        spread = kept @ self._spread @ kept.T + (gain * noise**2) @ gain.T
        self._spread = (spread + spread.T) / 2
        return True
