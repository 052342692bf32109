"""Sees motion with spiking neurons. The network is `motion`.

Each frame is coded for one window, which also fills the delay line for the next. The last frame
stays on the network's inputs, as a scene stays on a retina. If any ticks have passed since, it is
coded again first. In a network that holds other circuits, the inner layers are switched off
between frames, when they cost nothing.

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
STEPS_PER_LEAD = 8  # a spike that comes forward by no more than one step in so many is not motion
LAG_TICKS = 2  # from the code to the output layer
QUICK_CELLS = range(4, 65)  # whole ratios at which numpy gets OpenCV's means in half the time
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
    tall, wide = grey.shape[0] // height, grey.shape[1] // width
    whole = grey.shape == (tall * height, wide * width) and grey.dtype == np.uint8
    if not (whole and tall in QUICK_CELLS and wide in QUICK_CELLS):
        return np.asarray(cv2.resize(grey, (width, height), interpolation=cv2.INTER_AREA))
    bands = grey.reshape(height, tall, -1).sum(axis=1, dtype=np.uint16)
    sums = bands.astype(np.float32).reshape(-1, wide) @ np.ones(wide, np.float32)
    return np.asarray(np.rint(sums * np.float32(1 / (tall * wide))), np.uint8).reshape(height, -1)


class Motion:
    """Marks the pixels that grew brighter or darker since the last frame."""

    def __init__(self, net: Network, width: int, height: int) -> None:
        if net.size(OUT) != width * height:
            raise SpikeletError(
                f"the network sees {net.size(OUT)} pixels, not {width} x {height}; "
                f"set its parameter pixels to {width * height}"
            )
        self._net, self._width, self._height = net, width, height
        links, groups = net.machine.projections, net.machine.populations
        steps = 1 + next(link.compiled.delay for link in links if link.source.name == PAST)
        lead = max(steps // STEPS_PER_LEAD, 1)
        self._window = steps + lead - 1  # the code starts late, so that inhibition can come early
        wait = np.floor((1 - receptive_fields()) * steps)
        # Enough to reach the threshold half way through the tick after the wait.
        self._currents = np.where(wait < steps - 1, 1 / (wait + lead - 0.5), 0)
        self._has_past = False
        self._coded_at: int | None = None  # the tick at which the delay line held the last frame
        self._alone = {group.name for group in groups} == {PRESENT, PAST, CHANGE, OUT}
        on = {group.name for group in groups if group.on.view[0]}
        self._layers = _working.setdefault(net, [n for n in (PRESENT, PAST, CHANGE) if n in on])
        self._switch(False, PRESENT, PAST, CHANGE)

    def reset(self, past: Image | None = None) -> None:
        """Start a new scene. Its first frame is compared with `past`, or else shows no motion."""
        self._has_past, self._coded_at = past is not None, None
        if past is not None:
            self._show(past)

    def see(self, image: Image) -> Map:
        """Where the output layer fired. The image is grey or BGR, and of any size."""
        return self._watch(image, [self._window])[0]

    def see_steps(self, image: Image) -> list[Map]:
        """As `see`, but with a map for each step of the code (Fig. 7 B)."""
        return self._watch(image, [LAG_TICKS + 1] + [1] * (self._window - LAG_TICKS - 1))

    def _watch(self, image: Image, spans: list[int]) -> list[Map]:
        if not self._has_past:
            self.reset(image)
        if self._coded_at != self._net.ticks:
            self._code_the_past()
        self._switch(False, PRESENT)  # which puts it back at rest for the next window
        self._switch(True, PRESENT, CHANGE)
        self._show(image)
        maps = [self._fired_in(ticks) for ticks in spans]
        self._switch(False, CHANGE)
        if self._alone:
            self._coded_at = self._net.ticks
        else:
            self._switch(False, PRESENT, PAST)
        return maps

    def _code_the_past(self) -> None:
        if self._alone:
            self._switch(False, PRESENT, PAST)
        self._switch(True, PRESENT, PAST)
        self._net.run(self._window)

    def _show(self, image: Image) -> None:
        grey = shrink(image, self._width, self._height)
        self._net.inject(PRESENT, self._currents.take(grey.ravel(), axis=0).ravel())

    def _fired_in(self, ticks: int) -> Map:
        self._net.run(ticks)
        counts = np.frombuffer(bytearray(self._net.count(OUT)), np.uint8)  # quicker than np.array
        return counts.reshape(self._height, self._width) > 0

    def _switch(self, on: bool, *layers: str) -> None:
        for layer in layers:
            if layer in self._layers:
                self._net.lesion(layer, not on)
