"""The built-in floors, drawn as a user would draw one."""

import cv2
import numpy as np
from numpy.typing import NDArray

PIXELS_PER_CM = 5
TAPE_CM = 1.9  # the width of electrical tape
BORDER_CM = 5
ROUNDINGS = 5

# The corners of each track in centimetres, before they are rounded.
TRACKS = {
    "peanut": (
        *((0, 0), (45, 0), (65, 22), (85, 0), (130, 0)),
        *((130, 75), (85, 75), (65, 53), (45, 75), (0, 75)),
    ),
    "oval": ((0, 0), (55, 0), (110, 0), (110, 60), (55, 60), (0, 60)),
    "circuit": (
        *((0, 0), (40, 0), (100, 0), (140, 0), (140, 45), (95, 45)),
        *((80, 90), (40, 100), (0, 90), (22, 48)),
    ),
    "bean": ((0, 0), (70, 18), (140, 0), (155, 65), (75, 105), (-10, 65)),
    "clover": (
        *((35, 0), (80, 0), (80, 35), (115, 35), (115, 80), (80, 80)),
        *((80, 115), (35, 115), (35, 80), (0, 80), (0, 35), (35, 35)),
    ),
}
PATCHES = ((0, 0, 255), (0, 200, 0), (255, 0, 0), (0, 255, 255))  # red, green, blue and yellow
NAMES = (*TRACKS, "patches", "blank")


def draw(name: str) -> NDArray[np.uint8]:
    """Blue, green and red, at `PIXELS_PER_CM`."""
    if name in TRACKS:
        return _track(np.array(TRACKS[name], float))
    picture = np.full((100 * PIXELS_PER_CM, 100 * PIXELS_PER_CM, 3), 255, np.uint8)
    for i, colour in enumerate(PATCHES if name == "patches" else ()):
        top, left = (PIXELS_PER_CM * (5 + 60 * far) for far in divmod(i, 2))
        picture[top : top + 30 * PIXELS_PER_CM, left : left + 30 * PIXELS_PER_CM] = colour
    return picture


def _track(corners: NDArray[np.float64]) -> NDArray[np.uint8]:
    for _ in range(ROUNDINGS):  # Chaikin's corner cutting
        step = np.roll(corners, -1, axis=0) - corners
        corners = np.stack([corners + step / 4, corners + 3 * step / 4], axis=1).reshape(-1, 2)
    points = (corners - corners.min(axis=0) + BORDER_CM) * PIXELS_PER_CM
    width, height = (points.max(axis=0) + BORDER_CM * PIXELS_PER_CM).astype(int)
    picture = np.full((height, width, 3), 255, np.uint8)
    sixteenths = (points * 16).round().astype(np.int32)
    thickness = int(TAPE_CM * PIXELS_PER_CM) - 1  # smoothing adds a pixel
    cv2.polylines(picture, [sixteenths], True, (0, 0, 0), thickness, cv2.LINE_AA, shift=4)
    return np.ascontiguousarray(picture[::-1])
