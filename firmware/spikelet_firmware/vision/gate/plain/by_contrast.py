"""Finds a whole frame by how its bars stand out from what lies beside them.

This bears what a fixed colour does not: thin bars that blur has mixed with their background,
gloss, shade, back light and a colour cast.
"""

from collections.abc import Iterator
from itertools import islice

import cv2
import numpy as np

from ..corners import overlap
from .bars import fit_bars, sureness
from .ridges import quadrilaterals
from .shapes import Floats, Frame, could_be_a_rectangle, inset, sides_of
from .tint import Tint

SCALES = ((2, 15), (1, 11))  # how far the image is shrunk, and the widest ridge at that size
TRIES = 4  # quadrilaterals looked at, at each scale
SURE, CERTAIN = 1.0, 6.0  # the sureness that is enough, and that which ends the search
SEEN_BEFORE = 2.0  # what it adds that a frame was there in the previous image


def find_by_contrast(tint: Tint, last: Floats | None = None, least: float = SURE) -> Frame | None:
    """The largest frame, in its surest reading. `last` is the opening in the previous image."""
    best, most = None, 0.0
    for middles in _guesses(tint, last):
        if (bars := fit_bars(tint, middles)) is None:
            continue
        sure = sureness(tint, bars)
        if last is not None and overlap(last, bars.middles) > 0.5:
            sure += SEEN_BEFORE
        if sure < least:
            continue
        if best is None:
            better = True
        elif overlap(best.middles, bars.middles) > 0.4:
            better = sure > most
        else:
            larger = sides_of(bars.middles)[1].sum() > sides_of(best.middles)[1].sum()
            better = sure > most + (-3 if larger else 3)
        if better:
            best, most = bars, sure
        if most > CERTAIN:
            break
    return best.frame() if best else None


def _guesses(tint: Tint, last: Floats | None) -> Iterator[Floats]:
    """Thick bars come first, since they are the nearest."""
    if min(tint.map.shape) < 32:
        return
    for scale, widest in SCALES:
        shrunk = cv2.resize(tint.map, None, None, 1 / scale, 1 / scale, cv2.INTER_AREA)
        found = filter(could_be_a_rectangle, quadrilaterals(np.asarray(shrunk, np.uint8), widest))
        for middles in islice(found, TRIES):
            yield (middles + np.float32(0.5)) * scale - np.float32(0.5)
    if last is not None and (bars := fit_bars(tint, inset(last, -3))):
        yield bars.middles
