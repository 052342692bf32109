"""A gate that was found in an image, and what every kind of gate finder offers."""

from typing import Any, NamedTuple, Protocol

from ..box import Box, Image

Point = tuple[float, float]  # x and y, in pixels from the image's top left corner
Corners = tuple[Point, Point, Point, Point]  # clockwise from the upper left


class Gate(NamedTuple):
    box: Box  # round what is in view of the outer frame
    corners: Corners | None  # of the opening, perhaps outside the image; None if too little shows
    whole: bool  # a frame was seen on all four sides of the opening


class Finder(Protocol):
    """It keeps nothing between calls, so the same frames always give the same gates."""

    def find(self, image: Image, last: Gate | None = None) -> Gate | None:
        """The nearest gate. `last`, that of the previous frame, lets it track."""

    def settings(self) -> dict[str, Any]:
        """What it learned, as the `task.gate` table."""
