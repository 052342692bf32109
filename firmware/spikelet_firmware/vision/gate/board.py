"""Finds a board of one colour with a four-sided hole in it, whatever its size and outline."""

from dataclasses import dataclass
from typing import Any, ClassVar

import cv2
import numpy as np

from spikelet_shared.errors import SpikeletError

from ..box import Box, Image
from .corners import clockwise, overlap
from .found import Gate
from .plain.learning import main_colours, median_colour
from .plain.look import ALIKE, Look, only_colour
from .plain.shapes import (
    Floats,
    Frame,
    across,
    corners_of,
    could_be_a_rectangle,
    denoised,
    sample,
    shrink,
    sides_of,
    to_small,
)

LEVELS = 0.4 * ALIKE, ALIKE  # the strict one parts it from clutter, and the lax one bears shade
SHORTEST = 12  # pixels of a hole's side
MARGINS = np.linspace(0.08, 0.25, 4, dtype=np.float32)  # round a hole, in its shorter side
STATIONS = np.linspace(0, 1, 12, dtype=np.float32)
SOLID = 0.93  # the least share: of the margins that is board, and of the four sides that is hole
VIVID = 40  # grey levels between its channels; a grey wall with a window is not guessed
LEAST_PART = 0.01  # of the image, for a board whose hole is out of view


@dataclass(frozen=True)
class Board:
    kind: ClassVar[str] = "board"
    look: Look

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> "Board":
        return cls(only_colour(settings))

    @classmethod
    def learn(cls, snapshot: Image, corners: Floats) -> "Board":
        small = shrink(snapshot)
        hole = to_small(corners, small, snapshot)
        finder = cls(median_colour(sample(small, _margins(hole))))
        gate = finder.find(snapshot)
        if not (gate and gate.corners and overlap(clockwise(gate.corners), corners) > 0.6):
            raise SpikeletError("no board of one colour lies all round the marked opening")
        return finder

    @classmethod
    def guess(cls, snapshot: Image) -> Floats:
        for look in main_colours(shrink(snapshot)):
            gate = cls(look).find(snapshot) if max(look) - min(look) >= VIVID else None
            if gate and gate.corners:
                return np.array(gate.corners, np.float32)
        raise SpikeletError("no board with a hole stands out")

    def settings(self) -> dict[str, Any]:
        return {"kind": self.kind, "colour": str(self.look)}

    def find(self, image: Image, last: Gate | None = None) -> Gate | None:
        """The box is the whole board's."""
        small = shrink(image)
        distances = self.look.distances(denoised(small))
        masks = [cv2.medianBlur((distances <= level).astype(np.uint8), 3) for level in LEVELS]
        found = [frame for mask in masks for frame in _holes(np.asarray(mask))]
        if found:
            areas = [cv2.contourArea(np.asarray(frame.opening)) for frame in found]
            # Of two readings of one hole, the stricter one has less clutter in its board.
            return found[np.argmax(areas >= 0.8 * np.max(areas))].gate(small, image)
        part = _part(np.asarray(masks[-1]), np.asarray(masks[0]))
        return part and part.gate(small, image)


def round_the_hole(gate: Gate, image: Image) -> Gate:
    """With the box of a thin frame. The drone lines up with a box, and this one is the hole's."""
    if not gate.corners:
        return gate
    low, high = np.min(gate.corners, axis=0), np.max(gate.corners, axis=0)
    ends = np.rint([low, high] + 0.1 * (high - low) * [[-1], [1]]).clip(0, image.shape[1::-1])
    return gate._replace(box=Box(*np.append(ends[0], ends[1] - ends[0]).astype(int).tolist()))


def _margins(hole: Floats) -> Floats:
    return across(hole, STATIONS, -1.5 - MARGINS * sides_of(hole)[1].min())


def _holes(mask: Image) -> list[Frame]:
    contours, links = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_NONE)
    frames = []
    for contour, parent in zip(contours, links[0, :, 3] if contours else ()):
        if parent < 0 or len(contour) < 4 * SHORTEST:
            continue
        hole = _four_sides(contour[:, 0].astype(np.float32))
        if hole is not None and sample(mask, _margins(hole)).mean() >= SOLID:
            frames.append(Frame(_outline(contours[parent]), hole, 0))
    return frames


def _four_sides(points: Floats) -> Floats | None:
    hull = cv2.convexHull(points)
    rough = cv2.approxPolyDP(hull, 0.04 * cv2.arcLength(hull, True), True)[:, 0]
    if len(rough) != 4:
        return None
    rough = clockwise(rough)
    _, lengths, inward = sides_of(rough)
    depths = np.abs(((points[:, None] - rough) * inward).sum(axis=2))
    on = (depths == depths.min(axis=1, keepdims=True)) & (depths < 1.5 + 0.06 * lengths.min())
    if lengths.min() < SHORTEST or on.sum(axis=0).min() < SHORTEST / 2:
        return None
    lines = np.array([cv2.fitLine(points[s], cv2.DIST_HUBER, 0, 0.01, 0.01)[:, 0] for s in on.T])
    ways = lines[:, :2] * np.sign((lines[:, :2] * sides_of(rough)[0]).sum(axis=1, keepdims=True))
    # A contour runs on the board's own pixels.
    hole = corners_of(np.asarray(lines[:, 2:] + inward / 2, np.float32), ways)
    filled = cv2.contourArea(points) / max(cv2.contourArea(hole), 1)
    straight = on.any(axis=1).mean() >= 0.8 and filled >= SOLID
    return hole if straight and could_be_a_rectangle(hole) else None


def _part(mask: Image, strict: Image) -> Frame | None:
    """A board that the border cuts. With no hole to know it by, it must be alone in its colour."""
    blobs = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    if not blobs or cv2.countNonZero(strict) < LEAST_PART * mask.size:
        return None
    blob = max(blobs, key=cv2.contourArea)
    cut = 0 in Box(*cv2.boundingRect(blob)).margins(mask)
    alone = cv2.contourArea(blob) >= 0.8 * cv2.countNonZero(mask)
    straight = len(cv2.approxPolyDP(blob, 3, True)) <= 10  # as many corners as a cut hole leaves
    return Frame(_outline(blob), None, 0) if cut and alone and straight else None


def _outline(contour: Any) -> Floats:
    x, y, width, height = cv2.boundingRect(contour)
    corners = [[x, y], [x + width, y], [x + width, y + height], [x, y + height]]
    return np.array(corners, np.float32) - np.float32(0.5)
