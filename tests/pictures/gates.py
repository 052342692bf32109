"""Gates rendered over photographs. `python -m tests.pictures.gates` scores the detector."""

import sys
from collections import Counter
from functools import cache
from pathlib import Path

import cv2
import numpy as np
import skimage.data

from spikelet_firmware.vision.box import Box
from spikelet_firmware.vision.gate.plain import Plain

# Every photograph in the wheel; the rest of its images are drawings.
PHOTOGRAPHS = """astronaut.png brick.png camera.png cell.png chelsea.png clock_motion.png coffee.png
    coins.png grass.png gravel.png hubble_deep_field.jpg ihc.png microaneurysms.png moon.png
    motorcycle_left.png motorcycle_right.png page.png retina.jpg rocket.jpg text.png""".split()  # noqa: SIM905
PAINTS = {
    "orange": (20, 110, 235), "red": (35, 30, 205), "yellow": (30, 205, 225),
    "green": (70, 170, 40), "blue": (200, 90, 30),
}  # fmt: skip
WIDTH, HEIGHT, FOCAL = 640, 480, 460
SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2


@cache
def photograph(name):
    return cv2.imread(str(Path(skimage.data.data_dir) / name))


def background(rng, name):
    photo = photograph(name)
    rows, columns = photo.shape[:2]
    zoom = min(rows / HEIGHT, columns / WIDTH) * rng.uniform(0.7, 1)
    height, width = int(HEIGHT * zoom), int(WIDTH * zoom)
    top, left = rng.integers(rows - height + 1), rng.integers(columns - width + 1)
    part = photo[top : top + height, left : left + width][:, :: rng.choice([-1, 1])]
    return cv2.resize(part, (WIDTH, HEIGHT))


def draw_gate(rng, image, paint, shape, centre, distance):
    """A gate 1 m wide, turned by up to 35, pitched by 20 and rolled by 15 degrees."""
    height, bar = shape
    turn = cv2.Rodrigues(np.radians(rng.uniform(-1, 1, 3) * (20, 35, 15)))[0]
    middle = np.array([WIDTH, HEIGHT]) / 2
    place = np.append((centre - middle) / FOCAL, 1) * distance
    rings = []
    for size in ((1, height), (1 - 2 * bar, height - 2 * bar)):
        points = np.pad(SQUARE * size, ((0, 0), (0, 1))) @ turn.T + place
        rings.append(
            np.rint(16 * (middle + FOCAL * points[:, :2] / points[:, 2:])).astype(np.int32)
        )
    cover = cv2.fillPoly(np.zeros((HEIGHT, WIDTH), np.uint8), rings, 255, cv2.LINE_AA, 4)
    paint_over(rng, image, paint, cover)
    return Box(*cv2.boundingRect((cover > 127).astype(np.uint8)))


def paint_over(rng, image, paint, cover):
    shade = cv2.resize(rng.uniform(0.85, 1.1, (9, 12)).astype(np.float32), (WIDTH, HEIGHT))
    painted = cv2.merge([cv2.convertScaleAbs(shade, alpha=channel) for channel in paint])
    alpha = cover.astype(np.float32) / 255
    image[:] = cv2.blendLinear(painted, image, alpha, 1 - alpha)


def expose(rng, image):
    """Uneven and tinted light, haze, defocus, motion blur and noise."""
    light = rng.uniform(0.6, 1.15) * rng.uniform(0.7, 1.2, (3, 4, 1)) * rng.uniform(0.95, 1.05, 3)
    lit = cv2.resize(light.astype(np.float32), (WIDTH, HEIGHT))
    lit *= image  # in place throughout, since fresh memory costs more than the sums
    lit += rng.uniform(0, 10)
    spare = cv2.GaussianBlur(lit, (0, 0), rng.uniform(0.3, 2))
    cv2.blur(spare, rng.permutation([1, 1 + 2 * rng.integers(4)]).tolist(), lit)
    grain = rng.uniform(1, 6)
    rng.standard_normal(dtype=np.float32, out=spare)
    spare *= grain
    lit += spare
    return lit.clip(0, 255, out=lit).astype(np.uint8)


def scene(seed, kind=None, paint=None):
    """The image, the nearest gate's box, and what went into it.

    The kinds are "whole", "partial" (cut by a border or two), "several" and "none".
    """
    rng = np.random.default_rng(seed)
    name = PHOTOGRAPHS[seed % len(PHOTOGRAPHS)]
    paint = paint or list(PAINTS)[seed // len(PHOTOGRAPHS) % len(PAINTS)]
    kind = kind or str(rng.choice(["whole", "partial", "several"], p=[0.5, 0.25, 0.25]))
    image, box, view = background(rng, name), None, np.array([WIDTH, HEIGHT])
    if kind != "none":
        shape = rng.uniform(0.75, 1.1), rng.uniform(0.07, 0.13)
        width = rng.uniform(90 if kind == "whole" else 150, 340)
        size = width * np.array([1, shape[0]])
        centre = rng.uniform(0.6 * size, view - 0.6 * size)
        if kind == "partial":  # 35% to 80% is in view, each way that it is cut
            inset = (rng.uniform(0.35, 0.8, 2) - 0.5) * size
            cut = np.where(rng.random(2) < 0.5, inset, view - inset)
            centre = np.where([(1, 0), (0, 1), (1, 1)][rng.integers(3)], cut, centre)
        farther = rng.uniform(1.5, 3, rng.integers(1, 4) if kind == "several" else 0)
        for factor in sorted(farther, reverse=True):
            at = rng.uniform(0.1, 0.9, 2) * view
            draw_gate(rng, image, PAINTS[paint], shape, at, factor * FOCAL / width)
        box = draw_gate(rng, image, PAINTS[paint], shape, centre, FOCAL / width)
    return expose(rng, image), box, (name, paint, kind)


def snapshot(paint, seed=2):
    return scene(seed, "whole", paint)[0]


@cache
def finder_of(paint):
    """The detector never gets the paint itself, only what one snapshot shows of it."""
    image = snapshot(paint)
    return Plain.learn(image, Plain.guess(image))


def look_of(paint):
    return finder_of(paint).look


def overlap(a, b):
    """Intersection over union."""
    if a is None or b is None:
        return 0
    width = max(min(a[0] + a[2], b[0] + b[2]) - max(a[0], b[0]), 0)
    height = max(min(a[1] + a[3], b[1] + b[3]) - max(a[1], b[1]), 0)
    return width * height / (a[2] * a[3] + b[2] * b[3] - width * height)


def misses(seeds):
    for seed in seeds:
        image, box, about = scene(seed)
        gate = finder_of(about[1]).find(image)
        if overlap(gate and gate.box, box) < 0.8:
            yield about


def false_alarms(seeds):
    for seed in seeds:
        image, _, about = scene(seed, "none")
        if finder_of(about[1]).find(image):
            yield about


if __name__ == "__main__":
    failed = False
    for measure, most in ((misses, 25), (false_alarms, 10)):
        wrong = list(measure(range(1000, 1500)))
        print(f"{measure.__name__}: {len(wrong)} of 500 (at most {most})")
        for column in zip(*wrong, strict=True):
            print("  ", dict(Counter(column).most_common()))
        failed |= len(wrong) > most
    sys.exit(failed)
