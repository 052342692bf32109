"""Gates with markers on their corners, rendered over scikit-image's photographs."""

import cv2
import numpy as np

from tests.pictures import gates

SIDE, BAR, CODE = 600, 100, 72  # pixels of the gate's own picture
SQUARE = np.float32([[0, 0], [1, 0], [1, 1], [0, 1]])


def gate(dictionary="4X4_50", ids=(7, 3, 21, 12), paint=(60, 60, 60)):
    """BGRA. An id of None leaves its corner bare. Each marker is stuck on another way up."""
    codes = cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, f"DICT_{dictionary}"))
    picture = np.full((SIDE, SIDE, 4), (*paint, 255), np.uint8)
    picture[BAR:-BAR, BAR:-BAR, 3] = 0
    for turns, (number, corner) in enumerate(zip(ids, SQUARE, strict=True)):
        if number is not None:
            code = np.pad(codes.generateImageMarker(number, CODE), 12, constant_values=255)
            x, y = (corner * (SIDE - BAR) + 2).astype(int)
            picture[y : y + len(code), x : x + len(code), :3] = np.rot90(code, turns)[..., None]
    return picture


def put(image, picture, outer):
    """Returns the opening's corners."""
    onto = cv2.getPerspectiveTransform(SQUARE * SIDE, np.float32(outer))
    seen = cv2.warpPerspective(cv2.GaussianBlur(picture, (0, 0), 1), onto, image.shape[1::-1])
    alpha = seen[..., 3:] / 255
    image[:] = image * (1 - alpha) + seen[..., :3] * alpha
    return cv2.perspectiveTransform((SQUARE * (SIDE - 2 * BAR) + BAR)[None], onto)[0]


def scene(seed, picture, width=300, centre=(320, 240)):
    """The image, the opening's corners and the outer frame's box."""
    rng = np.random.default_rng(seed)
    image = gates.background(rng, gates.PHOTOGRAPHS[seed % len(gates.PHOTOGRAPHS)])
    turn = cv2.Rodrigues(np.radians(rng.uniform(-1, 1, 3) * (20, 30, 15)))[0]
    points = np.pad(SQUARE - 0.5, ((0, 0), (0, 1))) @ turn.T + (0, 0, gates.FOCAL / width)
    outer = np.float32(centre + gates.FOCAL * points[:, :2] / points[:, 2:])
    corners = put(image, picture, outer)
    return gates.expose(rng, image), corners, cv2.boundingRect(outer)
