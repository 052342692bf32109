"""A rectangle in an image."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Image = NDArray[np.uint8]  # rows x columns x (blue, green, red)


class Box(NamedTuple):
    """In pixels, from the image's top left corner."""

    x: int
    y: int
    width: int
    height: int

    def margins(self, image: Image) -> tuple[int, int, int, int]:
        """The distances to the image's left, upper, right and lower borders."""
        rows, columns = image.shape[:2]
        return self.x, self.y, columns - self.x - self.width, rows - self.y - self.height
