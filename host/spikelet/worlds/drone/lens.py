"""A camera behind a real lens, and the calibration that takes its distortion out again."""

from os.path import exists
from pathlib import Path

import cv2
import numpy as np

from spikelet_firmware.robots.camera.lens import Calibration, Lens
from spikelet_firmware.vision.box import Image
from spikelet_shared.errors import SpikeletError

from ...files import named
from .camera import NOISE, Camera

WIDEST = np.tan(np.radians(72))  # that is drawn, each side of the axis; beyond it all is black


def camera_for(
    rng: np.random.Generator, fineness: int, view_deg: float, fisheye: bool, calibration: str
) -> Camera:
    """The lens is a fisheye of that view, or else the one that was calibrated, or else ideal."""
    width, height = 320 * fineness, 240 * fineness
    try:
        path = calibration and (named.find(calibration, exists) or Path(calibration))
        known = Calibration.load(path, 1) if path else None
    except SpikeletError as error:
        raise SpikeletError(f"world.calibration: {error}") from None
    if known:
        height = round(width * known.size[1] / known.size[0])
    if fisheye:
        focal = width / np.radians(view_deg)
        matrix = np.array([[focal, 0, (width - 1) / 2], [0, focal, (height - 1) / 2], [0, 0, 1]])
        true = Calibration((width, height), [Lens(matrix, np.zeros(4))])
        return LensCamera(rng, width, height, true, known)
    if known:
        return LensCamera(rng, width, height, known, known)
    return Camera(rng, width, height, view_deg)


class LensCamera(Camera):
    """It draws as a wider pinhole camera, and bends that picture before the sensor gets it."""

    def __init__(
        self,
        rng: np.random.Generator,
        width: int,
        height: int,
        true: Calibration,
        known: Calibration | None,
    ) -> None:
        (lens,), scale = true.lenses, true.size[0] / width
        pixels = (np.indices((width, height), float).T.reshape(1, -1, 2) + 0.5) * scale - 0.5
        rays = _rays(pixels, lens, true.model).reshape(height, width, 2)
        focal = lens.matrix[0, 0] / scale
        half = np.ceil(np.minimum(np.abs(rays).max(axis=(0, 1)), WIDEST) * focal).astype(int) + 1
        wide_deg = float(np.degrees(2 * np.arctan(half[0] / focal)))
        super().__init__(rng, 2 * int(half[0]), 2 * int(half[1]), wide_deg)
        self._map = (rays * focal + half - 0.5).astype(np.float32)
        self._sensor = Camera(rng, width, height)
        self._correct = known.correction((width, height)) if known else None
        self.calibrated_deg = self._correct.view_deg if self._correct else None
        self.corner = np.array([width, height]) / 2 / focal
        if self._correct:
            self.corner *= focal / self._correct.camera[0, 0]

    def expose(self, *images: Image, noise: float = NOISE) -> tuple[Image, ...]:
        bent = [
            np.asarray(cv2.remap(i, self._map, None, cv2.INTER_LINEAR), np.uint8) for i in images
        ]
        exposed = self._sensor.expose(*bent, noise=noise)
        return self._correct(*exposed) if self._correct else exposed


def _rays(pixels: np.ndarray, lens: Lens, model: str) -> np.ndarray:
    if model == "pinhole":
        return np.asarray(cv2.undistortPoints(pixels, *lens))
    angles = np.linalg.norm((pixels - lens.matrix[:2, 2]) / lens.matrix.diagonal()[:2], axis=-1)
    rays = cv2.fisheye.undistortPoints(pixels, *lens)
    return np.asarray(np.where(angles[..., None] < np.pi / 2, rays, 100 * WIDEST))
