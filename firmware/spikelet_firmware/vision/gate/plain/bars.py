"""Measures the four bars of a supposed frame, and judges whether they are one."""

from math import log
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from .shapes import (
    Floats,
    Frame,
    across,
    corners_of,
    could_be_a_rectangle,
    inset,
    inside,
    is_crossed,
    sample,
    sides_of,
)
from .tint import Tint, opponents

STATIONS = np.linspace(0.07, 0.93, 22, dtype=np.float32)  # where a bar is measured
HALVES = np.array([[STATIONS[:11].mean()], [STATIONS[11:].mean()]], np.float32)
CUT = np.array([-1, 0, 1], np.float32)  # outside, on and inside a bar
FAINTEST = 5  # the least height of the bars over what lies beside them
SUPPORT, MEAN_SUPPORT = 0.5, 0.76  # the least share of stations with a bar: each side, and all
NO_FRAME = -100.0


class Bars(NamedTuple):
    middles: Floats  # the corners at which the bars' middle lines meet
    widths: Floats  # of each half of each bar

    def frame(self) -> Frame:
        # Perspective tapers a bar a little. More than that is gloss, or clutter behind it.
        mean = self.widths.mean(axis=1, keepdims=True)
        half = self.widths.clip(0.95 * mean, 1.05 * mean) / 2
        return Frame(_moved(self.middles, -half), _moved(self.middles, half), float(mean.mean()))


def fit_bars(tint: Tint, middles: Floats, reach: int = 0) -> Bars | None:
    """The ridges that run near these sides, to a fraction of a pixel."""
    reach = reach or int(np.clip(sides_of(middles)[1].min() / 4, 7, 24))
    places = across(middles, STATIONS, np.arange(-reach, reach + 1, dtype=np.float32))
    profiles = sample(tint.map, places, cv2.INTER_LINEAR).reshape(8, 11, -1)
    usual = np.sort(profiles, axis=1)[:, 3:8].mean(axis=1)  # for each half of each side
    edges = [_edges(profile, reach) for profile in usual.tolist()]
    if None in edges:
        return None
    outer, inner = np.array(edges, np.float32).T.reshape(2, 4, 2)
    fitted = _moved(middles, (outer + inner) / 2 - reach)
    return Bars(fitted, inner - outer) if could_be_a_rectangle(fitted) else None


def _moved(corners: Floats, depths: NDArray[np.floating]) -> Floats:
    """With each half of each side moved inwards by its depth."""
    sides, _, inward = sides_of(corners)
    points = corners[:, None] + sides[:, None] * HALVES + inward[:, None] * depths[..., None]
    return corners_of(points.mean(axis=1), points[:, 1] - points[:, 0])


def _edges(profile: list[float], middle: int) -> tuple[float, float] | None:
    """Where the ridge near the middle falls to half its height, on either side."""
    peak = max(range(middle - 3, middle + 4), key=profile.__getitem__)
    top, slopes, ends = profile[peak], (profile[peak::-1], profile[peak:]), []
    heights = [top - min(slope) for slope in slopes]
    for slope, height in zip(slopes, heights, strict=True):
        half = top - min(height, 1.5 * min(heights)) / 2
        past = next((i for i, value in enumerate(slope) if value < half), 0)
        if not past or min(heights) < 1:
            return None
        ends.append(past - (half - slope[past]) / (slope[past - 1] - slope[past]))
    return peak - ends[0], peak + ends[1]


def sureness(tint: Tint, bars: Bars) -> float:
    """Over 0 for four even bars of one paint round an opening; roughly the log of the odds."""
    middles, bar = bars.middles, float(np.median(bars.widths))
    widths = bars.widths.mean(axis=1)
    thickest = (0.22 if bar < 12 else 0.35) * sides_of(middles)[1].min()  # small rings abound
    if widths.max() > 2.5 * widths.min() + 1 or bar > thickest:
        return NO_FRAME
    places = across(middles, STATIONS, CUT * (0.8 * bar + 1))
    outside, top, within = sample(tint.map, places).astype(np.float32).T
    rise = top - np.maximum(outside, within)
    height = float(np.median(rise))
    support = (rise > 0.3 * height).reshape(4, -1).mean(axis=1)
    if height < FAINTEST or support.min() < SUPPORT or support.mean() < MEAN_SUPPORT:
        return NO_FRAME
    painted = inside(tint.map, inset(middles, bar)) > np.median(top) - 0.4 * height
    if painted.mean() > 0.45 or is_crossed(painted) or is_lattice(tint, middles, bar):
        return NO_FRAME
    colours = opponents(sample(tint.logs, places))
    paint = colours[:, 1].mean(axis=0)
    beyond, held = (np.hypot(*(colours[:, at, 1:] - paint[1:]).T) for at in (0, 2))
    if np.median(held) < 0.25 * np.median(beyond):
        return NO_FRAME  # a panel's rim: the same paint goes on inside it, in another light
    error = tint.hue_error(paint)
    # Blur and shade turn a hue, but they also weaken it. A strong one has no such excuse.
    if error > (28 if np.hypot(*paint[1:]) > 0.75 * tint.chroma > 20 else 45):
        return NO_FRAME
    step = top - (outside + within) / 2
    steady = min(step.mean() / (step.std() + 0.5), 4)
    # A real bar hides what is behind it, so its brightness varies less than that beside it.
    mottled = np.clip(colours[:, 1, 0].std() / (colours[:, ::2, 0].std() + 1), 0.4, 1.4)
    # The weights are rounded from a logistic fit to right and wrong quadrilaterals.
    return float(
        3 * log(min(height / tint.spread, 3))
        + 4 * log(steady / 2)
        - 2.5 * log(mottled)
        - 0.12 * max(error, 10)
        + 1
        - 0.4 * max(32 - sides_of(middles)[1].min(), 0)  # chance makes small rings easily
    )


def is_lattice(tint: Tint, middles: Floats, bar: float) -> bool:
    """Do most of the bars' eight ends run on? Legs do; in shelves, tiles or a net, all do."""
    cut = CUT * (0.8 * bar + 1)
    beyond = (cut[2] + np.linspace(2, 10, 5, dtype=np.float32)) / sides_of(middles)[1].mean()
    places = across(middles, np.concatenate([-beyond, STATIONS[1::5], 1 + beyond]), cut)
    outside, top, within = sample(tint.map, places).reshape(4, 3, 5, 3).mean(axis=2).T
    rise = top - np.maximum(outside, within)  # [before, on or after the bar, side]
    return bool((rise[::2] > max(0.4 * rise[1].mean(), FAINTEST)).sum() > 4)
