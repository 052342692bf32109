"""A pinhole camera that draws flat things in perspective, with a real sensor's faults.

World axes, in metres: x right, y up, z forward.
"""

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from spikelet_firmware.vision.box import Image

Vector = NDArray[np.float64]

VIEW_DEG = 70.0  # from left to right
NOISE = 6.0  # grey levels
NEAREST = 0.05


class Camera:
    calibrated_deg: float | None = None  # the view that the drone knows it to have

    def __init__(
        self,
        rng: np.random.Generator,
        width: int = 320,
        height: int = 240,
        view_deg: float = VIEW_DEG,
    ) -> None:
        self.rng = rng
        self.width, self.height = width, height
        self.focal = width / 2 / np.tan(np.radians(view_deg) / 2)
        self.corner = np.array([width, height]) / 2 / self.focal  # right and up, a metre ahead
        self.position = np.zeros(3)
        self._turn = np.eye(3)
        self._turned = False  # if so, any part of a thing may be behind the lens
        self._light = 1.0
        self._grain = (NOISE * rng.standard_normal((height + 64, width + 64, 3))).astype(np.float32)

    def place(
        self,
        position: ArrayLike,
        tilt: ArrayLike = (0, 0, 0),
        offset: float = 0.0,
        heading: float = 0.0,
    ) -> None:
        """`tilt` is a rotation vector, in radians. The lens sits `offset` to the rig's right.

        `heading` turns the whole rig to the right, in radians.
        """
        self._turn = np.asarray(cv2.Rodrigues(np.array(tilt, float))[0], float)
        self._turned = bool(heading)
        if heading:
            self._turn = cv2.Rodrigues(np.array([0.0, heading, 0.0]))[0] @ self._turn
        self.position = np.array(position, float) + offset * self._turn[:, 0]

    def blank(self) -> Image:
        return np.full((self.height, self.width, 3), 90, np.uint8)

    def project(self, points: ArrayLike) -> Vector:
        x, y, z = ((np.asarray(points) - self.position) @ self._turn).T
        scale = self.focal / np.maximum(z, NEAREST)
        return np.stack([self.width / 2 + x * scale - 0.5, self.height / 2 - y * scale - 0.5], -1)

    def draw(self, image: Image, texture: Image, centre: ArrayLike, size: ArrayLike) -> None:
        """Draw an upright rectangle that faces the camera's start, unless it is behind us."""
        corners = rectangle(centre, size)
        if self._turned or corners[0, 2] - self.position[2] >= 4 * NEAREST:
            self.warp(image, texture, corners)

    def draw_ground(self, image: Image, texture: Image, centre: ArrayLike, size: ArrayLike) -> None:
        """Draw a level rectangle, its first row farthest, from half a metre ahead of us."""
        corners = np.asarray(centre) + rectangle((0, 0, 0), size)[:, [0, 2, 1]]
        far, row_m = corners[0, 2], np.asarray(size)[1] / len(texture)
        rows = min(len(texture), int((far - self.position[2] - 0.5) / row_m))
        if self._turned:
            self.warp(image, texture, corners)
        elif rows > 0:
            corners[2:, 2] = far - rows * row_m
            self.warp(image, texture[:rows], corners)

    def warp(self, image: Image, texture: Image, corners: Vector) -> None:
        """Draw a texture between four corners in the world, clockwise from its upper left."""
        if self._turned:
            self._warp_what_is_ahead(image, texture, corners)
            return
        rows, columns = texture.shape[:2]
        own = np.array([[0, 0], [columns, 0], [columns, rows], [0, rows]], np.float32) - 0.5
        warp = cv2.getPerspectiveTransform(own, self.project(corners).astype(np.float32))
        size = self.width, self.height
        cv2.warpPerspective(texture, warp, size, image, borderMode=cv2.BORDER_TRANSPARENT)

    def _warp_what_is_ahead(self, image: Image, texture: Image, corners: Vector) -> None:
        """A rectangle's plane is projected whole, and the pixels behind the lens are left out."""
        seen = (corners - self.position) @ self._turn
        if seen[:, 2].max() < NEAREST:
            return
        across, down = (seen[[1, 3]] - seen[0]) / np.array(texture.shape[1::-1])[:, None]
        middle = (self.width - 1) / 2, (self.height - 1) / 2
        lens = np.array([[self.focal, 0, middle[0]], [0, -self.focal, middle[1]], [0, 0, 1]])
        warp = lens @ np.column_stack([across, down, seen[0] + (across + down) / 2])
        if abs(np.linalg.det(warp)) < 1e-9:  # seen edge on
            return
        whole = seen[:, 2].min() > 0
        drawn, size = image if whole else image.copy(), (self.width, self.height)
        cv2.warpPerspective(texture, warp, size, drawn, borderMode=cv2.BORDER_TRANSPARENT)
        if not whole:
            a, b, c = np.linalg.inv(warp)[2]  # a pixel's 1 / depth
            ahead = a * np.arange(self.width) + b * np.arange(self.height)[:, None] + c > 0
            cv2.copyTo(drawn, ahead.astype(np.uint8), image)

    def expose(self, *images: Image, noise: float = NOISE) -> tuple[Image, ...]:
        """Add light that drifts and is uneven to the images of one instant, and noise to each."""
        rng = self.rng
        self._light = float(np.clip(self._light + rng.normal(0, 0.08), 0.55, 1.3))
        ramp = self._light * (1 + rng.uniform(-0.2, 0.2) * np.linspace(-1, 1, self.width))
        gains = np.repeat(ramp, 3).astype(np.float32).reshape(1, -1, 3)
        row, column = rng.integers(64, size=2)
        grain = self._grain[row : row + self.height, column : column + self.width]
        if noise != NOISE:
            grain = grain * np.float32(noise / NOISE)
        grains = grain, grain[::-1]  # a shifted copy would look like a surface to a stereo matcher
        return tuple(
            np.clip(image * gains + grains[i], 0, 255).astype(np.uint8)
            for i, image in enumerate(images)
        )


def rectangle(centre: ArrayLike, size: ArrayLike) -> Vector:
    """Corners, clockwise from the upper left."""
    half = np.append(size, 0) / 2
    return np.asarray(np.asarray(centre) + half * [[-1, 1, 0], [1, 1, 0], [1, -1, 0], [-1, -1, 0]])


def mottled(rng: np.random.Generator, width: int, height: int, colour: ArrayLike) -> Image:
    """A surface with blotches at several scales."""
    shade = np.ones((height, width), np.float32)
    for cell in (48, 12, 3):
        coarse = rng.standard_normal((height // cell + 2, width // cell + 2), np.float32)
        shade += 0.1 * cv2.resize(coarse, (width, height))
    return np.asarray(np.clip(shade[..., None] * np.asarray(colour, np.float32), 0, 255), np.uint8)
