"""The gate that a world shows: a plain one, or the one that `detect setup` learned."""

from typing import Any

import numpy as np

from spikelet_firmware.vision.box import Box, Image
from spikelet_firmware.vision.gate import ORANGE, gate_finder
from spikelet_firmware.vision.gate.plain import Look, Plain

from .camera import Vector

BAR_M = 0.1  # of a plain gate
PIXELS_PER_M = 80
FINER = 2  # a gate with a print, and the camera that sees it, have so many times the pixels


class ShownGate:
    """`opening` and `frame` are a width and a height in metres. `front` covers the frame.

    A plain gate is painted in `colour`, or without one in that of `gate`.
    """

    def __init__(self, colour: str, gate: dict[str, Any] | None, *opening_m: float) -> None:
        finder = gate_finder(colour or ORANGE, gate)
        own = finder.look if isinstance(finder, Plain) else Look.parse(ORANGE)
        self.front: Image = np.array([[(Look.parse(colour) if colour else own)[::-1]]], np.uint8)
        self.opening: Vector = np.array(opening_m, float)
        self.frame: Vector = self.opening + 2 * BAR_M
        self.fineness = 1
        if picture := getattr(finder, "picture", None):
            self._print(*picture(4 * FINER * PIXELS_PER_M))

    def _print(self, front: Image, opening: Box) -> None:
        """The gate keeps its shape, with an opening at least as wide and as high as set."""
        scale = (self.opening / opening[2:]).max()
        left, up, right, down = opening.margins(front)
        x, y = max(left, right), max(up, down)  # even bars, so that the opening is in the middle
        self.front = np.pad(front, ((y - up, y - down), (x - left, x - right), (0, 0)), "edge")
        self.opening = scale * np.array(opening[2:])
        self.frame = scale * np.array(self.front.shape[1::-1])
        self.fineness = FINER
