"""Finds gates that have ArUco or AprilTag markers on their corners."""

from dataclasses import dataclass
from typing import Any, ClassVar

import cv2
import numpy as np
from numpy.typing import NDArray

from spikelet_shared.errors import SpikeletError

from ...box import Box, Image
from ..corners import Quad, clockwise, projected, side_lengths
from ..found import Gate
from .codes import DICTIONARIES, Marker, dictionary_of, draw_marker, read_markers
from .layout import FEWEST, SQUARE, corner_markers, guess_opening, rectangle, to_edges

Homography = cv2.typing.MatLike  # from the opening's measure to pixels

KEYS = ("kind", "dictionary", "ids", "places", "frame", "aspect")
MISFIT = 0.12  # how far a marker's corner may be from its place, in its widths, beyond a pixel
MOST_SEEN = 24  # markers that are looked at


@dataclass(frozen=True, eq=False)
class Markers:
    kind: ClassVar[str] = "markers"

    dictionary: str
    markers: list[Marker]  # in the opening's measure, which `layout` explains
    frame: NDArray[np.float32]  # the outer frame's left, top, right and bottom, in that measure
    aspect: float  # the opening's width, against its height

    guess = staticmethod(guess_opening)

    @classmethod
    def learn(cls, snapshot: Image, corners: Quad) -> "Markers":
        dictionary, markers = corner_markers(snapshot, corners)
        places = np.array([marker.corners for marker in markers])
        size = np.ptp(places, axis=1).mean(axis=0)
        points = np.concatenate([*places, SQUARE])
        sides = np.concatenate([points.min(axis=0), points.max(axis=0)])
        unflatten = cv2.getPerspectiveTransform(SQUARE, corners)
        frame = to_edges(snapshot, unflatten, sides, size, dictionary)
        aspect = float(size[1] / size[0])  # since markers are square
        return cls.from_settings(cls(dictionary, markers, frame, aspect).settings())

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> "Markers":
        if unknown := [key for key in settings if key not in KEYS]:
            raise _refusal(unknown[0], f"no such setting; choose from: {', '.join(KEYS)}")
        dictionary, ids = settings.get("dictionary"), settings.get("ids")
        if dictionary not in DICTIONARIES:
            raise _refusal("dictionary", f"must be one of {', '.join(DICTIONARIES)}")
        known = range(len(dictionary_of(dictionary).bytesList))
        if not (
            isinstance(ids, list)
            and len(ids) in (FEWEST, 4)
            and all(type(number) is int and number in known for number in ids)
        ):
            raise _refusal("ids", f"must be {FEWEST} or 4 whole numbers from 0 to {known[-1]}")
        places = _numbers(settings, "places", 8 * len(ids)).reshape(-1, 4, 2)
        if not all(cv2.isContourConvex(quad) and side_lengths(quad).min() > 0 for quad in places):
            raise _refusal("places", "must be the four corners of each marker, in order")
        frame = _numbers(settings, "frame", 4)
        if frame[:2].max() > 0.1 or frame[2:].min() < 0.9:
            raise _refusal("frame", "must lie round the opening, which is 0, 0, 1, 1")
        aspect = settings.get("aspect")
        if not (isinstance(aspect, int | float) and 0.1 <= aspect <= 10):
            raise _refusal("aspect", "must be a number from 0.1 to 10")
        return cls(dictionary, list(map(Marker, ids, places)), frame, aspect)

    def settings(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "dictionary": self.dictionary,
            "ids": [marker.id for marker in self.markers],
            "places": [round(float(n), 3) for marker in self.markers for n in marker.corners.flat],
            "frame": [round(float(side), 3) for side in self.frame],
            "aspect": round(self.aspect, 3),
        }

    def picture(self, side_px: int) -> tuple[Image, Box]:
        """The gate from the front, `side_px` wide and with white bars, and its opening there."""
        scale = side_px / (self.frame[2] - self.frame[0]) * np.array([1, 1 / self.aspect])
        origin = -self.frame[:2] * scale
        image = np.full((round(origin[1] + self.frame[3] * scale[1]), side_px, 3), 235, np.uint8)
        for number, corners in self.markers:
            placed = Marker(number, (corners * scale + origin).astype(np.float32))
            draw_marker(image, self.dictionary, placed)
        return image, Box(*map(round, [*origin.tolist(), *scale.tolist()]))

    def find(self, image: Image, last: Gate | None = None) -> Gate | None:
        """Markers are found afresh in each frame. Gates, and even corners, may share their ids."""
        ids = {marker.id for marker in self.markers}
        seen = [marker for marker in read_markers(image, self.dictionary) if marker.id in ids]
        del seen[MOST_SEEN:]
        for first in seen:  # the largest is on the nearest gate
            fits = [self._grown(slot, first, seen) for slot in self._slots(first)]
            most = max(len(pairs) for pairs in fits)
            best = [pairs for pairs in fits if len(pairs) == most]
            if most < FEWEST and len(best) > 1:
                continue  # they could be on either side of the gate
            if gate := self._gate(min(best, key=self._misfit), image):
                return gate
        return None

    def _slots(self, marker: Marker) -> list[int]:
        return [slot for slot, own in enumerate(self.markers) if own.id == marker.id]

    def _grown(self, slot: int, first: Marker, seen: list[Marker]) -> dict[int, Marker]:
        """With `first` in this slot, the markers that lie where the gate's others should."""
        pairs = {slot: first}
        while True:
            options = [
                {**pairs, free: marker}
                for marker in seen
                if not any(marker is taken for taken in pairs.values())
                for free in self._slots(marker)
                if free not in pairs
            ]
            best = min(options, key=self._misfit, default=None)
            if best is None or self._misfit(best) > MISFIT:
                return pairs
            pairs = best

    def _homography(self, pairs: dict[int, Marker]) -> Homography:
        """Under three markers show too little of the perspective, so it is left out."""
        own = np.concatenate([self.markers[slot].corners for slot in pairs])
        found = np.concatenate([marker.corners for marker in pairs.values()])
        if len(pairs) >= FEWEST and (full := cv2.findHomography(own, found)[0]) is not None:
            return full
        affine = np.linalg.lstsq(np.column_stack([own, np.ones(len(own))]), found, rcond=None)[0]
        return np.vstack([affine.T, (0, 0, 1)])

    def _misfit(self, pairs: dict[int, Marker]) -> float:
        onto = self._homography(pairs)
        misfits = [
            (np.abs(projected(self.markers[slot].corners, onto) - m.corners).max() - 1) / m.side
            for slot, m in pairs.items()
        ]
        return float(max(misfits))

    def _gate(self, pairs: dict[int, Marker], image: Image) -> Gate | None:
        """A lone marker is no gate, unless the image's border explains why it is alone."""
        onto, size = self._homography(pairs), np.array(image.shape[1::-1])
        opening, outer = projected(SQUARE, onto), projected(rectangle(self.frame), onto)
        if not cv2.isContourConvex(outer) or cv2.contourArea(outer, oriented=True) <= 0:
            return None
        expected = projected([marker.corners for marker in self.markers], onto)
        if len(pairs) == 1 and ((expected > 0) & (expected < size)).all(axis=(1, 2)).sum() > 1:
            return None
        area, part = cv2.intersectConvexConvex(outer, (SQUARE * size).astype(np.float32))
        if area < 1:
            return None
        points = np.rint(part.reshape(-1, 2).clip(0, size)).astype(int)
        box = Box(*points.min(axis=0).tolist(), *np.ptp(points, axis=0).tolist())
        a, b, c, d = ((round(x, 1), round(y, 1)) for x, y in clockwise(opening).tolist())
        return Gate(box, (a, b, c, d) if len(pairs) > 1 else None, len(pairs) >= FEWEST)


def _numbers(settings: dict[str, Any], key: str, count: int) -> NDArray[np.float32]:
    values = settings.get(key)
    if not (
        isinstance(values, list)
        and len(values) == count
        and all(type(value) in (int, float) and abs(value) < 10 for value in values)
    ):
        raise _refusal(key, f"must be {count} numbers between -10 and 10")
    return np.array(values, np.float32)


def _refusal(key: str, problem: str) -> SpikeletError:
    return SpikeletError(f"task.gate.{key}: {problem}; `spikelet detect setup SNAPSHOT` writes it")
