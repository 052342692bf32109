"""Sees motion with spiking neurons. The network is `motion`.

The last frame stays on the network's inputs, as a scene stays on a retina. `see` codes it for one
window, which fills the delay line, and then the new frame for another. So any number of ticks may
pass between frames, and the inner layers are switched off meanwhile, when they cost nothing.

Wang, Zeng and Xu (2016), section 3.2.
"""

from weakref import WeakKeyDictionary

import cv2
import numpy as np
from numpy.typing import NDArray

from spikelet_shared.errors import SpikeletError

from ..runtime import Network
from .box import Image

Map = NDArray[np.bool_]  # rows x columns

WHITE = 255
M = 4  # of Eqs. 8 and 9
FIELDS = M - 1  # the last is centred far beyond white, and left out
BETA = 0.5
WINDOW_TICKS = 8
LAG_TICKS = 2  # from the code to the output layer
PRESENT, PAST, CHANGE, OUT = "motion_present", "motion_past", "motion_change", "motion_out"

# Each network's inner layers, but for those that its user had lesioned when first we met it.
_working: WeakKeyDictionary[Network, list[str]] = WeakKeyDictionary()


def receptive_fields() -> NDArray[np.float64]:
    """How well each brightness (a row) fits each field (a column), from 0 to 1."""
    spacing = WHITE / (M - 2)
    centres = np.arange(FIELDS) * spacing  # Eq. 8
    sigma = BETA * spacing  # Eq. 9
    return np.asarray(np.exp(-0.5 * ((np.arange(WHITE + 1)[:, None] - centres) / sigma) ** 2))


def shrink(image: Image, width: int, height: int) -> Image:
    """A grey or BGR image as the network gets it."""
    grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY) if image.ndim == 3 else image
    return np.asarray(cv2.resize(grey, (width, height), interpolation=cv2.INTER_AREA))


class Motion:
    """Marks the pixels that grew brighter or darker since the last frame."""

    def __init__(self, net: Network, width: int, height: int) -> None:
        if net.size(OUT) != width * height:
            raise SpikeletError(
                f"the network sees {net.size(OUT)} pixels, not {width} x {height}; "
                f"set its parameter pixels to {width * height}"
            )
        self._net, self._width, self._height = net, width, height
        wait = np.floor((1 - receptive_fields()) * WINDOW_TICKS)
        # Enough to reach the threshold half way through the tick after the wait.
        self._currents = np.where(wait < WINDOW_TICKS - 1, 1 / (wait + 0.5), 0)
        self._has_past = False
        on = {group.name for group in net.machine.groups if group.on.view[0]}
        self._layers = _working.setdefault(net, [n for n in (PRESENT, PAST, CHANGE) if n in on])
        self._switch(False, PRESENT, PAST, CHANGE)

    def reset(self) -> None:
        """Start a new scene, whose first frame shows no motion."""
        self._has_past = False

    def see(self, image: Image) -> Map:
        """Where the output layer fired. The image is grey or BGR, and of any size."""
        return self._watch(image, [WINDOW_TICKS])[0]

    def see_steps(self, image: Image) -> list[Map]:
        """As `see`, but with a map for each step of the code (Fig. 7 B)."""
        return self._watch(image, [LAG_TICKS + 1] + [1] * (WINDOW_TICKS - LAG_TICKS - 1))

    def _watch(self, image: Image, spans: list[int]) -> list[Map]:
        currents = self._currents.take(shrink(image, self._width, self._height).ravel(), axis=0)
        if not self._has_past:
            self._net.inject(PRESENT, currents.ravel())
            self._has_past = True
        self._switch(True, PRESENT, PAST)
        self._net.run(WINDOW_TICKS)
        self._switch(False, PRESENT)  # which puts it back at rest for the next window
        self._switch(True, PRESENT, CHANGE)
        self._net.inject(PRESENT, currents.ravel())
        maps = [self._fired_in(ticks) for ticks in spans]
        self._switch(False, PRESENT, PAST, CHANGE)
        return maps

    def _fired_in(self, ticks: int) -> Map:
        self._net.run(ticks)
        counts = np.frombuffer(bytes(self._net.count(OUT)), np.uint8)  # quicker than np.array
        return counts.reshape(self._height, self._width) > 0

    def _switch(self, on: bool, *layers: str) -> None:
        for layer in layers:
            if layer in self._layers:
                self._net.lesion(layer, not on)
