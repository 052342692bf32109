"""Reads and draws ArUco and AprilTag markers, with OpenCV."""

from typing import NamedTuple

import cv2
import numpy as np

from ...box import Image
from ..corners import Quad

# Each smaller ArUco dictionary, such as 4X4_50, is the start of the one with 1000 markers.
DICTIONARIES = (
    *("APRILTAG_36h11", "APRILTAG_25h9", "APRILTAG_16h5", "APRILTAG_36h10", "ARUCO_MIP_36h12"),
    *("4X4_1000", "5X5_1000", "6X6_1000", "7X7_1000", "ARUCO_ORIGINAL"),
)
LONGEST = 1280  # larger images are shrunk until their longer side has this many pixels


class Marker(NamedTuple):
    id: int
    corners: Quad  # clockwise from the marker's own upper left, however it is turned

    @property
    def centre(self) -> Quad:
        return np.asarray(self.corners.mean(axis=0), np.float32)

    @property
    def side(self) -> float:
        return float(cv2.contourArea(self.corners) ** 0.5)


def dictionary_of(name: str) -> cv2.aruco.Dictionary:
    return cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, f"DICT_{name}"))


def read_markers(image: Image, dictionary: str, exact: bool = False) -> list[Marker]:
    """The largest first. `exact` mends no bits, so that one dictionary cannot pass for another."""
    scale = min(1.0, LONGEST / max(image.shape[:2]))
    if min(image.shape[:2]) * scale < 8:
        return []
    grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    if scale < 1:
        grey = cv2.resize(grey, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    # Sharpening, and reading only the middle of each cell, both undo some blur.
    grey = cv2.addWeighted(grey, 2.5, cv2.GaussianBlur(grey, (0, 0), 2), -1.5, 0)
    parameters = cv2.aruco.DetectorParameters()
    parameters.perspectiveRemovePixelPerCell = 8
    parameters.perspectiveRemoveIgnoredMarginPerCell = 0.3
    parameters.polygonalApproxAccuracyRate = 0.05
    parameters.adaptiveThreshWinSizeMin, parameters.adaptiveThreshConstant = 13, 10
    # Of two outlines that are close, OpenCV keeps the outer: a white margin's, on a dark frame.
    parameters.minMarkerDistanceRate = 0.03
    if exact:
        parameters.errorCorrectionRate = 0
    quads, ids, _ = cv2.aruco.ArucoDetector(dictionary_of(dictionary), parameters).detectMarkers(
        grey
    )
    found = [
        Marker(int(number), np.asarray((quad.reshape(4, 2) + 0.5) / scale, np.float32))
        for quad, number in zip(quads, np.ravel(ids) if len(quads) else (), strict=True)
    ]
    markers: list[Marker] = []
    for marker in sorted(found, key=lambda marker: -marker.side):
        if all(np.hypot(*(marker.centre - other.centre)) > other.side / 2 for other in markers):
            markers.append(marker)
    return markers


def cells_across(dictionary: str) -> int:
    """A marker's bits, and its black border."""
    return int(dictionary_of(dictionary).markerSize) + 2


def draw_marker(image: Image, dictionary: str, marker: Marker) -> None:
    """With the white margin, one cell wide, that a marker needs."""
    cell = 8
    side = cell * cells_across(dictionary)
    code = np.pad(
        dictionary_of(dictionary).generateImageMarker(marker.id, side), cell, constant_values=255
    )
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], np.float32) * side + cell
    onto = cv2.getPerspectiveTransform(square - 0.5, marker.corners - 0.5)
    colour = cv2.cvtColor(code, cv2.COLOR_GRAY2BGR)
    cv2.warpPerspective(colour, onto, image.shape[1::-1], image, borderMode=cv2.BORDER_TRANSPARENT)
