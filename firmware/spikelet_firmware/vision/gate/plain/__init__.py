"""Finds plain gates: frames of one colour."""

from dataclasses import dataclass
from typing import Any, ClassVar

import cv2
import numpy as np

from spikelet_shared.errors import SpikeletError

from ...box import Image
from ..found import Gate
from .by_contrast import find_by_contrast
from .finder import find_frame
from .learning import guess_opening, learn_colours
from .look import ORANGE, Look
from .shapes import Floats, shrink, to_small
from .tint import Tint

__all__ = ["ORANGE", "Look", "Plain"]

# Later looks enlarge the picture, for a gate that is too small for the first.
CLOSER, CLOSEST = 1.5, 2.5
SMALL, SURE = 45, 2.5  # the last takes only a frame of so few pixels, and so sure


@dataclass(frozen=True)
class Plain:
    kind: ClassVar[str] = "plain"
    look: Look  # the frame's colour as the camera shows it
    paint: Look  # and as it is under white light

    @classmethod
    def of_colour(cls, text: object) -> "Plain":
        """From the setting `task.colour`."""
        look = Look.parse(text)
        return cls(look, look)

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> "Plain":
        for key in sorted(settings.keys() - {"kind", "colour", "paint"}):
            raise SpikeletError(f"task.gate.{key}: a plain gate has only a colour and a paint")
        look = Look.parse(settings.get("colour"), "task.gate.colour")
        return cls(look, Look.parse(settings.get("paint", str(look)), "task.gate.paint"))

    @classmethod
    def learn(cls, snapshot: Image, corners: Floats) -> "Plain":
        """From the corners of the opening, clockwise from the upper left."""
        small = shrink(snapshot)
        return cls(*learn_colours(small, to_small(corners, small, snapshot)))

    @classmethod
    def guess(cls, snapshot: Image) -> Floats:
        """The corners of the opening, without marks. It refuses if it is unsure."""
        small = shrink(snapshot)
        scale = np.array(snapshot.shape[1::-1]) / small.shape[1::-1]
        return np.asarray((guess_opening(small) + 0.5) * scale, np.float32)

    def settings(self) -> dict[str, Any]:
        return {"kind": self.kind, "colour": str(self.look), "paint": str(self.paint)}

    def find(self, image: Image, last: Gate | None = None) -> Gate | None:
        small = shrink(image)
        if gate := self._find(small, image, last):
            return gate
        if gate := self._find(_enlarged(small, image, CLOSER), image, last):
            return gate
        closest = _enlarged(small, image, CLOSEST)
        frame = find_by_contrast(Tint(closest, self.paint), least=SURE)
        if frame and np.ptp(frame.outer, axis=0).min() < CLOSEST * SMALL:
            return frame.gate(closest, image)
        return None

    def _find(self, small: Image, image: Image, last: Gate | None) -> Gate | None:
        before = to_small(last.corners, small, image) if last and last.corners else None
        frame = find_frame(small, self.look, self.paint, before)
        return frame.gate(small, image) if frame else None


def _enlarged(small: Image, image: Image, times: float) -> Image:
    size = [round(times * side) for side in small.shape[1::-1]]
    how = cv2.INTER_AREA if size[0] < image.shape[1] else cv2.INTER_LINEAR
    return np.asarray(cv2.resize(image, size, interpolation=how), np.uint8)
