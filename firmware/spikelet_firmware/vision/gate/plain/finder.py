"""Finds the nearest plain frame in an image, by whichever of two methods can see it."""

import numpy as np

from ...box import Image
from .bars import fit_bars, is_lattice
from .by_colour import find_by_colour
from .by_contrast import find_by_contrast
from .look import Look
from .shapes import Floats, Frame, denoised
from .tint import Tint

NEARER = 1.4  # a cut frame with bars thicker by this factor is nearer than a whole one


def find_frame(small: Image, colour: Look, paint: Look, last: Floats | None = None) -> Frame | None:
    """`colour` is the frame as the camera shows it, and `paint` as it is under white light."""
    small = denoised(small)
    coloured, tint = find_by_colour(small, colour), Tint(small, paint)
    if coloured and coloured.opening is not None:
        middles = (coloured.outer + coloured.opening) / 2
        if is_lattice(tint, middles, coloured.bar):
            return find_by_contrast(tint, last)
        bars = fit_bars(tint, middles, int(coloured.bar) + 4)
        fine = bars and np.abs(bars.widths - coloured.bar).max() < 2 + 0.4 * coloured.bar
        return bars.frame() if bars and fine else coloured
    whole = find_by_contrast(tint, last)
    if whole and coloured and coloured.bar > NEARER * whole.bar:
        return coloured
    return whole or coloured
