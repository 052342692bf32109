"""Finds the line in a floor's picture, so that its laps can be counted."""

import math
from typing import Any

import cv2
import numpy as np

WIDEST_CM = 8  # anything wider is a patch, and no line
GAP_CM = 6.5  # a gap of 6 cm, and what the pixels add to it
SPECK_CM2 = 1
LEAST_STEP, LEAST_SHARE = 0.1, 0.2  # from line to floor: of white, and of the brighter of the two
LEAST_LOOP_CM = 4  # from the middle of a loop to its line


class Line:
    """`edge` is its outer edge, as an array of places. `hubs` has a place in each of its loops."""

    def __init__(self, mask: Any, per_cm: float) -> None:
        self._per_cm = per_cm
        self._away: Any = cv2.distanceTransform(1 - mask, cv2.DIST_L2, 5) / per_cm
        self._rows, self._columns = mask.shape
        contours, family = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_NONE)
        self.hubs: list[tuple[float, float]] = []
        for contour, (*_, parent) in zip(contours, family[0], strict=True):
            if parent < 0:
                self.edge = (contour[:, 0] + 0.5) / per_cm
                self.edge_cm = cv2.arcLength(cv2.approxPolyDP(contour, 1, True), True) / per_cm
            elif len(contour) > 4 * LEAST_LOOP_CM * per_cm:
                inside = cv2.fillPoly(np.zeros_like(mask), [contour], (1,)) * self._away
                _, depth, _, (column, row) = cv2.minMaxLoc(inside)
                self.hubs += [(column / per_cm, row / per_cm)] if depth > LEAST_LOOP_CM else []

    def away(self, x: float, y: float) -> float:
        """How far a place is from the line."""
        column, row = int(x * self._per_cm), int(y * self._per_cm)
        if 0 <= column < self._columns and 0 <= row < self._rows:
            return float(self._away.item(row, column))
        return float(np.hypot(*(self.edge - (x, y)).T).min())

    def along(self, share: float) -> tuple[float, float, float]:
        """The place that is this share of the way round the edge, and its heading there."""
        at, reach = int(share * len(self.edge)), math.ceil(2 * self._per_cm)
        before, here, after = self.edge.take([at - reach, at, at + reach], axis=0, mode="wrap")
        return float(here[0]), float(here[1]), math.atan2(*(after - before)[::-1])


def find(brightness: Any, per_cm: float) -> Line | None:
    """The longest line that is darker than the floor on both sides of it, or lighter."""
    across = int(WIDEST_CM * per_cm) | 1
    dark_floor = 2 * np.median(brightness[::4, ::4]) < brightness.min() + brightness.max()
    for erasing in (cv2.MORPH_CLOSE, cv2.MORPH_OPEN)[:: -1 if dark_floor else 1]:
        bare = cv2.morphologyEx(brightness, erasing, np.ones((across, across), np.uint8))
        step = np.abs(bare - brightness)
        share = (step > LEAST_STEP) * step / np.maximum(bare, brightness)  # the same in shade
        marks = (share > max(LEAST_SHARE, share.max() / 2)).astype(np.uint8)
        _bridge_gaps(marks, per_cm)
        count, labels, stats, _ = cv2.connectedComponentsWithStats(marks)
        if count > 1:
            longest = 1 + stats[1:, cv2.CC_STAT_AREA].argmax()
            if stats[longest, 2:4].max() >= 2 * across:
                return Line((labels == longest).astype(np.uint8), per_cm)
    return None


def _bridge_gaps(marks: Any, per_cm: float) -> None:
    """Join each end of a stroke to the ends that are within a gap of it."""
    outlines = cv2.findContours(marks, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
    outlines = [each for each in outlines if cv2.contourArea(each) > SPECK_CM2 * per_cm**2]
    if not outlines:
        return
    width = 2 * marks.sum() / sum(map(len, outlines))
    ends = np.array([end for outline in outlines for end in _ends(outline[:, 0], width)])
    for end in ends:
        for other in ends[np.hypot(*(ends - end).T) <= GAP_CM * per_cm]:
            cv2.line(marks, end.tolist(), other.tolist(), (1,), max(1, int(width / 2)))


def _ends(outline: Any, width: float) -> list[Any]:
    """Where an outline doubles back, so that its points before and after are a width apart."""
    reach = max(1, min(round(2 * width), len(outline) // 4))
    apart = np.hypot(*(np.roll(outline, reach, 0) - np.roll(outline, -reach, 0)).T)
    ends = []
    while apart[at := apart.argmin()] < 1.6 * width:
        ends.append(outline[at])
        apart.put(range(at - reach, at + reach + 1), np.inf, mode="wrap")
    return ends
