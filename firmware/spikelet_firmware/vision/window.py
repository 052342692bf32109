"""Finds a window by the colour of its frame."""

import cv2
import numpy as np

from .box import Box, Image

ORANGE = (5, 110, 50), (22, 255, 255)  # in OpenCV's HSV
SMALLEST = 0.001  # of the image's area


def find_window(image: Image) -> Box | None:
    """The box around what is in view of the frame."""
    hsv = cv2.cvtColor(image, cv2.COLOR_BGR2HSV)
    mask = cv2.inRange(hsv, np.array(ORANGE[0]), np.array(ORANGE[1]))
    contours, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    largest = max(contours, key=cv2.contourArea, default=None)
    if largest is None or cv2.contourArea(largest) < SMALLEST * mask.size:
        return None
    return Box(*cv2.boundingRect(largest))
