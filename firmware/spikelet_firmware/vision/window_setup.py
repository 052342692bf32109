"""Learns the colour of a window's frame from one snapshot of it."""

import cv2
import numpy as np

from spikelet_shared.errors import SpikeletError

from .box import Box, Image
from .window import find_window, shrink
from .window_look import ALIKE, Look

GUESSES = 24
BORDER = 2  # pixels


def learn_look(snapshot: Image) -> Look:
    """Try the snapshot's main colours, and take that of the largest frame wholly in view."""
    image = shrink(snapshot)
    best, most = None, 0.0
    for guess in _main_colours(image):
        box = find_window(image, guess)
        if box and min(box.margins(image)) >= BORDER:
            look = _refined(guess, image, box)
            # Grey borders are everywhere, so a vivid frame wins over a somewhat larger grey one.
            worth = box.width * box.height * (32 + max(look) - min(look))
            if worth > most and find_window(image, look):
                best, most = look, worth
    if best is None:
        raise SpikeletError(
            "no window frame found; take the snapshot from the front, with the whole frame in "
            "view and about half as wide as the picture"
        )
    return best


def _main_colours(image: Image) -> list[Look]:
    """The commonest colour, then the commonest that is unlike it, and so on."""
    pixels = np.asarray(cv2.medianBlur(image, 3), np.uint8)[::2, ::2].reshape(1, -1, 3)
    looks: list[Look] = []
    while pixels.size and len(looks) < GUESSES:
        bins = (pixels[0] // 32) @ np.array([64, 8, 1])
        commonest = bins == np.bincount(bins).argmax()
        looks.append(_median(pixels[0, commonest]))
        pixels = pixels[:, ~commonest & (looks[-1].distances(pixels)[0] > ALIKE / 4)]
    return looks


def _refined(guess: Look, image: Image, box: Box) -> Look:
    """The colour along the middle of the bars, where blur has mixed in nothing else."""
    part = image[box.y : box.y + box.height, box.x : box.x + box.width]
    alike = (guess.distances(part) <= ALIKE).astype(np.uint8)
    core = cv2.erode(alike, np.ones((3, 3), np.uint8))
    return _median(part[core > 0]) if core.any() else guess


def _median(pixels: Image) -> Look:
    return Look(*np.median(pixels, axis=0)[::-1].astype(int).tolist())
