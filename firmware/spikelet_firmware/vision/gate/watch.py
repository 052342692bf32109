"""Follows a gate from frame to frame, and spreads a costly search for it over several."""

from typing import Any

from ..box import Image
from .found import Finder, Gate
from .printed import PARTS, Printed


def find_part(finder: Finder, image: Image, last: Gate | None, part: int | None) -> Gate | None:
    """With that part of the search, or with all of it."""
    if isinstance(finder, Printed) and part is not None:
        return finder.find_part(image, last, part)
    return finder.find(image, last)


class Watch:
    """Unless it may `spread`, each frame is searched whole, as those of a recording must be."""

    def __init__(self, finder: Finder, spread: bool) -> None:
        self._finder = finder
        self._spread = spread and isinstance(finder, Printed)
        self._part = -1
        self.gate: Gate | None = None
        self.last: Gate | None = None

    def see(self, image: Image) -> Gate | None:
        self.last = self.gate
        self._part = -1 if self.last else (self._part + 1) % PARTS
        self.gate = find_part(self._finder, image, self.last, self._part if self._spread else None)
        return self.gate

    @property
    def searching(self) -> bool:
        """Whether the next frame may yet show a gate that this one had."""
        return self._spread and not self.gate and self._part < PARTS - 1

    def facts(self) -> dict[str, Any]:
        """With these, the newest frame replays without those before it."""
        return {"last": self.last} | ({"part": self._part} if self._spread else {})
