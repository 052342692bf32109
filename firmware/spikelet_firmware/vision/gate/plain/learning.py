"""Learns a plain frame's colour from one snapshot, with or without marks."""

from collections.abc import Iterator

import cv2
import numpy as np

from spikelet_shared.errors import SpikeletError

from ...box import Image
from ..corners import overlap
from .bars import STATIONS, fit_bars, sureness
from .finder import find_frame
from .look import ALIKE, Look
from .shapes import Floats, Frame, across, inset, sample, sides_of
from .tint import DARK, LOG, PALE, Tint, balance, opponents

GUESSES = 16  # of the snapshot's own colours
HUES = "#eb6e14 #d01820 #e1cd1e #28aa46 #20c0c8 #1e5ac8 #9030b0"
THIN = 11  # pixels; blur and JPEG mix a thinner bar with its background
VIVID = 90  # the chroma that a thin bar is taken to have had before that
SURE = 5.0  # the sureness that a guess needs


def learn_colours(small: Image, opening: Floats) -> tuple[Look, Look]:
    """The `colour` and `paint` with which the marked frame, and no other, is found."""
    best, most = None, -np.inf
    for seen in _colours_round(small, opening):
        frame = find_frame(small, *_looks(small, seen, THIN))
        if frame is None or frame.opening is None or overlap(frame.opening, opening) < 0.6:
            continue
        looks = _looks(small, _colour_of(small, frame), frame.bar)
        again = find_frame(small, *looks)
        if again and again.opening is not None and overlap(again.opening, opening) >= 0.6:
            sure = _sureness(small, looks[1], again)
            if sure > most:
                best, most = looks, sure
    if best is None or most < 0:
        raise SpikeletError(
            "no frame of one plain colour runs round the marked opening; mark the corners of the "
            "opening itself, on a snapshot in which this gate is the nearest and wholly in view"
        )
    return best


def guess_opening(small: Image) -> Floats:
    """Of the one frame that is beyond doubt."""
    found = []
    for seen in [*main_colours(small), *map(Look.parse, HUES.split())]:
        frame = find_frame(small, seen, seen)
        if frame is None or frame.opening is None:
            continue
        paint = _looks(small, _colour_of(small, frame), frame.bar)[1]
        if _sureness(small, paint, frame) >= SURE and _is_plain(small, frame):
            # Grey borders are everywhere, so a vivid frame wins over a somewhat larger grey one.
            worth = cv2.contourArea(frame.outer) * (32 + max(paint) - min(paint))
            found.append((worth, frame.opening))
    if not found:
        raise SpikeletError(
            "no window frame found beyond doubt; mark the opening's corners with --corners, or "
            "take the snapshot from the front, with the whole frame in view"
        )
    most, opening = max(found, key=lambda each: each[0])
    if any(worth > 0.7 * most and overlap(other, opening) < 0.5 for worth, other in found):
        raise SpikeletError(
            "several things here could be the window frame; mark its opening with --corners"
        )
    readings = [other for _, other in found if overlap(other, opening) > 0.7]
    return np.asarray(np.median(readings, axis=0), np.float32)


def _sureness(image: Image, paint: Look, frame: Frame) -> float:
    tint = Tint(image, paint)
    bars = fit_bars(tint, inset(frame.outer, frame.bar / 2), int(frame.bar) + 5)
    return sureness(tint, bars) if bars else -np.inf


def _is_plain(image: Image, frame: Frame) -> bool:
    """A printed gate has a main colour too, but much of it is in another."""
    depths = np.array([0.35, 0.5, 0.65], np.float32) * frame.bar
    pixels = sample(image, across(frame.outer, STATIONS, depths))
    return bool((median_colour(pixels).distances(pixels) <= ALIKE).mean() > 0.9)


def _colours_round(image: Image, opening: Floats) -> list[Look]:
    """The usual colour at each distance from the marks, which may be a little off."""
    reach = np.clip(sides_of(opening)[1].min() / 8, 5, 16)
    rings = sample(image, across(opening, STATIONS, np.linspace(2, -reach, 8, dtype=np.float32)))
    usual = [median_colour(ring) for ring in rings.swapaxes(0, 1)]
    return list(dict.fromkeys([*usual, *map(Look.parse, HUES.split())]))


def _colour_of(image: Image, frame: Frame) -> Look:
    """Along the middle of the bars, where blur has mixed in the least."""
    depths = np.array([0.4, 0.5, 0.6], np.float32) * frame.bar
    return median_colour(sample(image, across(frame.outer, STATIONS, depths)))


def _looks(image: Image, seen: Look, bar: float) -> tuple[Look, Look]:
    """The colour as the camera shows it, and under white light."""
    paint = (np.array(seen[::-1]) * balance(image)).clip(0, 255)
    chroma = np.hypot(*opponents(LOG[paint.astype(int)])[1:])
    if bar >= THIN or not PALE / 2 < chroma < VIVID:
        return seen, median_colour(paint)
    # Its washed-out colour would match half of the room.
    grey = np.exp(np.log(paint + DARK).mean())
    pure = grey * ((paint + DARK) / grey) ** (VIVID / chroma)
    look = median_colour((pure * min((255 + DARK) / pure.max(), 1) - DARK).clip(0))
    return look, look


def main_colours(image: Image) -> Iterator[Look]:
    """The commonest colour, then the commonest that is unlike it, and so on."""
    pixels = np.asarray(cv2.medianBlur(image, 3), np.uint8)[::2, ::2].reshape(1, -1, 3)
    for _ in range(GUESSES):
        if not pixels.size:
            return
        bins = (pixels[0] // 32) @ np.array([64, 8, 1])
        commonest = bins == np.bincount(bins).argmax()
        yield (look := median_colour(pixels[0, commonest]))
        pixels = pixels[:, ~commonest & (look.distances(pixels)[0] > ALIKE / 4)]


def median_colour(pixels: Image | Floats) -> Look:
    return Look(*np.median(pixels.reshape(-1, 3), axis=0)[::-1].astype(int).tolist())
