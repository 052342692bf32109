"""Hoops rendered over photographs. `python -m tests.pictures.hoops` scores the detector."""

import sys
from functools import cache

import cv2
import numpy as np

from spikelet_firmware.vision.box import Box
from spikelet_firmware.vision.gate.corners import clockwise
from spikelet_firmware.vision.gate.setup import learn_gate
from tests.pictures import gates
from tests.pictures.gates import FOCAL, HEIGHT, PAINTS, PHOTOGRAPHS, WIDTH

ANGLES = np.radians(np.arange(0, 360, 3))
CIRCLE = np.c_[np.cos(ANGLES), np.sin(ANGLES), 0 * ANGLES] / 2


def draw_hoop(rng, image, paint, bar, centre, distance):
    """One 1 m wide, turned by up to 35 and pitched by 20 degrees. Gives its box and inner rim."""
    turn = cv2.Rodrigues(np.radians(rng.uniform(-1, 1, 3) * (20, 35, 0)))[0]
    middle = np.array([WIDTH, HEIGHT]) / 2
    place = np.append((centre - middle) / FOCAL, 1) * distance
    points = np.array([CIRCLE, CIRCLE * (1 - 2 * bar)]) @ turn.T + place
    rings = middle + FOCAL * points[..., :2] / points[..., 2:]
    fixed = list(np.rint(16 * rings).astype(np.int32))
    cover = cv2.fillPoly(np.zeros((HEIGHT, WIDTH), np.uint8), fixed, 255, cv2.LINE_AA, 4)
    gates.paint_over(rng, image, paint, cover)
    return Box(*cv2.boundingRect((cover > 127).astype(np.uint8))), rings[1].astype(np.float32)


def scene(seed, kind=None, paint=None):
    """The image, the nearest hoop's box and rim, and its paint. The kinds are those of `gates`."""
    rng = np.random.default_rng(seed)
    paint = paint or list(PAINTS)[seed // len(PHOTOGRAPHS) % len(PAINTS)]
    kind = kind or str(rng.choice(["whole", "partial", "several"], p=[0.5, 0.25, 0.25]))
    image, view = gates.background(rng, PHOTOGRAPHS[seed % len(PHOTOGRAPHS)]), (WIDTH, HEIGHT)
    if kind == "none":
        return gates.expose(rng, image), None, None, paint
    bar, width = rng.uniform(0.03, 0.13), rng.uniform(90 if kind == "whole" else 150, 340)
    centre = rng.uniform(0.6 * width, np.subtract(view, 0.6 * width))
    if kind == "partial":
        inset = (rng.uniform(0.35, 0.8, 2) - 0.5) * width
        cut = np.where(rng.random(2) < 0.5, inset, view - inset)
        centre = np.where([(1, 0), (0, 1), (1, 1)][rng.integers(3)], cut, centre)
    farther = rng.uniform(1.5, 3, rng.integers(1, 4) if kind == "several" else 0)
    for factor in sorted(farther, reverse=True):
        at = rng.uniform(0.1, 0.9, 2) * view
        draw_hoop(rng, image, PAINTS[paint], bar, at, factor * FOCAL / width)
    box, rim = draw_hoop(rng, image, PAINTS[paint], bar, centre, FOCAL / width)
    return gates.expose(rng, image), box, rim, paint


@cache
def finder_of(paint):
    """Learned from one snapshot, marked at four places on the rim."""
    image, _, rim, _ = scene(2, "whole", paint)
    return learn_gate(image, clockwise(rim[::30])).finder


def score(seeds, kind=None):
    """How many hoops were found at IoU 0.5, and how many boxes were wrong."""
    found = wrong = 0
    for seed in seeds:
        image, box, _, paint = scene(seed, kind)
        if gate := finder_of(paint).find(image):
            right = gates.overlap(gate.box, box) >= 0.5
            found, wrong = found + right, wrong + (not right)
    return found, wrong


if __name__ == "__main__":
    found, wrong = score(range(1000, 1300))
    _, imagined = score(range(1000, 1100), "none")
    print(f"found {found}, wrong {wrong}, of 300; {imagined} in 100 pictures without a hoop")
    sys.exit(found < 270 or wrong > 3 or imagined > 1)
