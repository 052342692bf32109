"""Pictures like a small drone's: thin bars, dim, blurred and tinted, in a poor JPEG.

`python -m tests.pictures.drone_video` scores the detector on them.
"""

from functools import cache

import cv2
import numpy as np

from spikelet_firmware.vision.gate.plain import ORANGE, Plain
from tests.pictures import gates

SIZE = 315, 160
CASTS = (0.8, 1.1, 0.8), (1.1, 0.8, 1.05), (0.8, 0.95, 1.15), (1.15, 1, 0.8)  # green, purple, ...


def degrade(rng, image):
    """Shrunk, blurred, dimmed, tinted and noisy, at JPEG quality 50."""
    small = cv2.resize(image, SIZE, interpolation=cv2.INTER_AREA).astype(np.float32)
    small = cv2.GaussianBlur(small, (0, 0), rng.uniform(0.6, 1.2))
    small *= rng.uniform(0.45, 0.75) * np.array(CASTS[rng.integers(len(CASTS))])
    small += rng.normal(0, 2, small.shape)
    data = cv2.imencode(".jpg", small.clip(0, 255).astype(np.uint8), [cv2.IMWRITE_JPEG_QUALITY, 50])
    return cv2.imdecode(data[1], cv2.IMREAD_COLOR)


def scene(seed, gate=True, background=None, sides=(40, 105)):
    """An orange gate with bars of 2 to 3 pixels, rolled by up to 30 degrees, under lamps.

    Gives the picture, the gate's box and its opening's corners.
    """
    rng = np.random.default_rng(seed)
    if background is None:
        background = gates.background(rng, gates.PHOTOGRAPHS[seed % len(gates.PHOTOGRAPHS)])
    size = np.array(SIZE)
    image = cv2.resize(background, (2 * size).tolist(), interpolation=cv2.INTER_AREA)
    for _ in range(3):
        at, axes = (rng.random(2) * size * (2, 1)).astype(int), rng.integers((4, 2), (30, 8))
        cv2.ellipse(image, at.tolist(), axes.tolist(), 0, 0, 360, (235, 255, 255), cv2.FILLED)
    side, bar = rng.uniform(*sides), rng.uniform(2, 3)
    turn = cv2.Rodrigues(np.radians(rng.uniform(-1, 1, 3) * (10, 30, 30)))[0]
    centre = rng.uniform(0.73 * side, size - 0.73 * side)
    rings = []
    for width in (side, side - 2 * bar):
        points = np.pad(gates.SQUARE * width, ((0, 0), (0, 1))) @ turn.T
        rings.append(centre + points[:, :2] / (1 + points[:, 2:] / 200))
    if gate:
        paint = np.array([rng.uniform(20, 60), rng.uniform(75, 125), 235]) * rng.uniform(0.7, 1)
        fixed = [np.rint(32 * ring - 8).astype(np.int32) for ring in rings]
        cv2.fillPoly(image, fixed, paint.tolist(), cv2.LINE_8, 4)
    box = (*rings[0].min(axis=0), *np.ptp(rings[0], axis=0))
    return degrade(rng, image), box, rings[1].astype(np.float32)


@cache
def scored_scene(seed):
    return scene(seed)


def score(finder, seeds):
    """How many gates were found at IoU 0.5, and how many boxes were wrong."""
    found = wrong = 0
    for seed in seeds:
        image, box, _ = scored_scene(seed)
        if gate := finder.find(image):
            right = gates.overlap(gate.box, box) >= 0.5
            found, wrong = found + right, wrong + (not right)
    return found, wrong


if __name__ == "__main__":
    print("found {}, wrong {}, of 500".format(*score(Plain.of_colour(ORANGE), range(1000, 1500))))
