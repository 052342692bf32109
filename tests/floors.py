"""Floors as a classroom has them: corners, gaps, crossings, grey paper, shade and white tape."""

import cv2
import numpy as np

WIDTH_CM, HEIGHT_CM, PER_CM, TAPE_CM, STEP_CM = 200, 130, 5, 1.9, 1
NAMES = "square", "eight", "gap", "dashed", "grey", "shade", "white-line"
GAPS_CM = {"gap": [(40, 6)], "dashed": [(20, 2), (35, 3), (150, 2)], "broken": [(0, 9)]}  # at, long


def path(name):
    """The middle of the line, a place for each centimetre."""
    turn = np.linspace(0, 2 * np.pi, 721)
    if name == "square":
        x, y = np.array([(40, 25), (160, 25), (160, 105), (40, 105), (40, 25)]).T
    elif name == "eight":
        x, y = 100 + 80 * np.sin(turn), 65 + 40 * np.sin(2 * turn)
    else:
        x, y = 100 + 75 * np.sin(turn), 65 + 42 * np.cos(turn)
    along = np.cumsum(np.hypot(np.diff(x, prepend=x[0]), np.diff(y, prepend=y[0])))
    steps = np.arange(0, along[-1], STEP_CM)
    return np.stack([np.interp(steps, along, x), np.interp(steps, along, y)], axis=1)


def save(name, folder):
    """Returns the path of its picture."""
    picture = np.full((HEIGHT_CM * PER_CM, WIDTH_CM * PER_CM), 255, np.uint8)
    sixteenths = (path(name) * PER_CM * 16).round().astype(np.int32)
    cv2.polylines(picture, [sixteenths], True, 0, int(TAPE_CM * PER_CM) - 1, cv2.LINE_AA, shift=4)
    for at, long in GAPS_CM.get(name, ()):
        cv2.circle(picture, sixteenths[at].tolist(), long * PER_CM * 8, 255, cv2.FILLED, shift=4)
    if name in ("grey", "shade"):
        dim = picture[:, : None if name == "grey" else WIDTH_CM * PER_CM // 2]
        dim[:] = dim * (200 / 255)
    file = f"{folder}/{name}.png"
    cv2.imwrite(file, (255 - picture if name == "white-line" else picture)[::-1])
    return file
