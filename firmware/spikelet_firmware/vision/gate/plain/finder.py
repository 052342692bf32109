"""Finds the nearest plain frame in an image, by whichever of two methods can see it."""

import numpy as np

from ...box import Image
from .bars import fit_bars, is_lattice, sureness
from .by_colour import find_by_colour
from .by_contrast import SURE, find_by_contrast
from .look import Look
from .shapes import Floats, Frame, denoised, inset, sides_of
from .tint import Tint

SMALL = 36  # pixels; the glow round a lamp makes a ring of a colour up to this size
NEARER = 1.4  # a cut frame with bars thicker by this factor is nearer than a whole one


def find_frame(small: Image, colour: Look, paint: Look, last: Floats | None = None) -> Frame | None:
    """`colour` is the frame as the camera shows it, and `paint` as it is under white light."""
    small = denoised(small)
    coloured = find_by_colour(small, colour)
    if coloured and coloured.opening is None and coloured.alone:
        return coloured
    tint = Tint(small, paint)
    if coloured and coloured.opening is not None:
        return _refined(tint, coloured) or find_by_contrast(tint, last)
    whole = find_by_contrast(tint, last)
    if whole and coloured and coloured.bar > NEARER * whole.bar:
        return coloured
    return whole or coloured


def _refined(tint: Tint, frame: Frame) -> Frame | None:
    """By colour, edges are good to a pixel or two, and a glossy bar ends at its highlight."""
    middles = inset(frame.outer, frame.bar / 2)
    if is_lattice(tint, middles, frame.bar):
        return None
    bars = fit_bars(tint, middles, int(frame.bar) + 8)
    if bars and sureness(tint, bars) >= SURE:
        return bars.frame()
    if sides_of(frame.outer)[1].max() < SMALL:
        return None
    agree = bars and np.abs(bars.widths - frame.bar).max() < 2 + 0.4 * frame.bar
    return bars.frame() if bars and agree else frame
