"""The gate that a world shows: a plain one, or the one that `detect setup` learned."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware.vision.box import Box, Image
from spikelet_firmware.vision.gate import ORANGE, gate_finder
from spikelet_firmware.vision.gate.board import Board
from spikelet_firmware.vision.gate.plain import Look
from spikelet_firmware.vision.gate.round import Round

from .camera import Vector, rectangle

BAR_M = 0.1  # of a plain gate, or a round one
BOARD_M = 0.4  # round the hole in a board
RIM = np.radians(np.arange(0, 360, 5))
PIXELS_PER_M = 80
FINER = 2  # a gate with a print, and the camera that sees it, have so many times the pixels


class ShownGate:
    """`opening` and `frame` are a width and a height in metres. `front` covers the frame.

    A plain gate is painted in `colour`, or without one in that of `gate`.
    """

    def __init__(self, colour: str, gate: dict[str, Any] | None, *opening_m: float) -> None:
        finder = gate_finder(colour or ORANGE, gate)
        own = getattr(finder, "look", None) or Look.parse(ORANGE)
        self.front: Image = np.array([[(Look.parse(colour) if colour else own)[::-1]]], np.uint8)
        self.round = isinstance(finder, Round)
        self.opening: Vector = np.array([opening_m[0]] * 2 if self.round else opening_m, float)
        self.frame: Vector = self.opening + 2 * (BOARD_M if isinstance(finder, Board) else BAR_M)
        self.fineness = 1
        if picture := getattr(finder, "picture", None):
            self._print(*picture(4 * FINER * PIXELS_PER_M))

    def outlines(self, centre: Vector) -> list[Vector]:
        """The frame's outer edge and its inner one, as points in the world."""
        if not self.round:
            return [rectangle(centre, size) for size in (self.frame, self.opening)]
        circle = np.c_[np.cos(RIM), np.sin(RIM), 0 * RIM] / 2
        return [centre + circle * size[0] for size in (self.frame, self.opening)]

    def lets_through(self, offsets: Vector, body: Vector) -> NDArray[np.bool_]:
        """Whether a box of that width and height is in the opening, so far off its middle."""
        reach = (np.abs(offsets) + body / 2) / (self.opening / 2)
        return np.asarray(np.linalg.norm(reach, 2 if self.round else np.inf, axis=-1) <= 1)

    def is_missed(self, offsets: Vector, body: Vector) -> NDArray[np.bool_]:
        """Whether it is wholly outside the frame."""
        reach = (np.abs(offsets) - body / 2).clip(0) / (self.frame / 2)
        return np.asarray(np.linalg.norm(reach, 2 if self.round else np.inf, axis=-1) > 1)

    def _print(self, front: Image, opening: Box) -> None:
        """The gate keeps its shape, with an opening at least as wide and as high as set."""
        scale = (self.opening / opening[2:]).max()
        left, up, right, down = opening.margins(front)
        x, y = max(left, right), max(up, down)  # even bars, so that the opening is in the middle
        self.front = np.pad(front, ((y - up, y - down), (x - left, x - right), (0, 0)), "edge")
        self.opening = scale * np.array(opening[2:])
        self.frame = scale * np.array(self.front.shape[1::-1])
        self.fineness = FINER
