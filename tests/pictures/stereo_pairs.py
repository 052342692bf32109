"""Stereo pairs of flat things, each at a disparity of its own."""

import numpy as np

from spikelet.worlds.drone.camera import mottled
from spikelet_firmware.vision.box import Box

AHEAD = Box(130, 80, 80, 80)
BLANK = (np.full((240, 320, 3), 90, np.uint8),) * 2


def pair(*things, wall=2):
    """A wall and things before it, as (box, disparity), from far to near."""
    rng = np.random.default_rng(0)
    left, right = np.zeros((2, 240, 520, 3), np.uint8)  # with 100 spare columns on each side
    for (x, y, width, height), disparity in (((-20, 0, 420, 240), wall), *things):
        texture = mottled(rng, width, height, (140, 140, 140))
        for image, start in ((left, 100 + x), (right, 100 + x - disparity)):
            image[y : y + height, start : start + width] = texture
    return noisy(left[:, 100:420], right[:, 100:420])


def noisy(*images):
    rng = np.random.default_rng(1)
    return tuple(np.clip(rng.normal(i, 6), 0, 255).astype(np.uint8) for i in images)
