"""Finds plain gates: frames of one colour."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from spikelet_shared.errors import SpikeletError

from ...box import Image
from ..found import Gate
from .finder import find_frame
from .learning import guess_opening, learn_colours
from .look import ORANGE, Look
from .shapes import Floats, shrink, to_small

__all__ = ["ORANGE", "Look", "Plain"]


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
        before = to_small(last.corners, small, image) if last and last.corners else None
        frame = find_frame(small, self.look, self.paint, before)
        return frame.gate(small, image) if frame else None
