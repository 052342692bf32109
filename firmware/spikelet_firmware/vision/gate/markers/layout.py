"""Learns from a snapshot which markers a gate has, and where they lie on it.

Places on a gate are in the opening's own measure: from 0, 0 at its upper left corner to 1, 1 at
its lower right.
"""

import cv2
import numpy as np

from spikelet_shared.errors import SpikeletError

from ...box import Image
from ..corners import Quad, clockwise, projected
from .codes import DICTIONARIES, Marker, cells_across, read_markers

SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], np.float32)
FEWEST = 3  # markers, which between them touch all four bars
REACH = 1.6  # how far a marker's middle may be from its corner, each way, in its own widths
ALIKE = 0.6  # the smallest of a gate's markers, against the largest
EDGE = 10  # the least step at a bar's edge, in levels


def corner_markers(snapshot: Image, corners: Quad) -> tuple[str, list[Marker]]:
    """The dictionary, and the marker at each corner that has one, in the opening's measure."""
    flatten = cv2.getPerspectiveTransform(corners, SQUARE)

    def at_corners(dictionary: str, exact: bool) -> list[Marker]:
        seen = read_markers(snapshot, dictionary, exact)
        flat = [Marker(marker.id, projected(marker.corners, flatten)) for marker in seen]
        near = [next((m for m in flat if _at(corner, m)), None) for corner in SQUARE]
        return [marker for marker in near if marker]

    dictionary = max(DICTIONARIES, key=lambda name: len(at_corners(name, exact=True)))
    markers = at_corners(dictionary, exact=False)
    if len(markers) < FEWEST:
        raise SpikeletError(f"it takes a marker on {FEWEST} corners, and {len(markers)} were read")
    return dictionary, markers


def _at(corner: Quad, marker: Marker) -> bool:
    """One that is seen through the opening belongs to something else."""
    size = np.ptp(marker.corners, axis=0)
    outward = (marker.centre - corner) * (2 * corner - 1) / size
    return bool(np.abs(outward).max() < REACH and outward.max() > -0.3)


def guess_opening(snapshot: Image) -> Quad:
    """Inside the four largest markers, unless a fifth is nearly as large."""
    readings = {name: read_markers(snapshot, name, exact=True) for name in DICTIONARIES}
    dictionary = max(readings, key=lambda name: sum(m.side for m in readings[name][:4]))
    seen = read_markers(snapshot, dictionary)
    markers = [marker for marker in seen if marker.side >= ALIKE * seen[0].side]
    if len(markers) != 4:
        raise SpikeletError(f"it shows {len(markers)} markers of one size, not 4")
    centres = clockwise([marker.centre for marker in markers])
    if not cv2.isContourConvex(centres):
        raise SpikeletError("its markers are not at the corners of a frame")
    unflatten = cv2.getPerspectiveTransform(SQUARE, centres)
    flat = projected([marker.corners for marker in markers], np.linalg.inv(unflatten))
    size = np.ptp(flat, axis=1).mean(axis=0)
    if size.max() > 0.45:
        raise SpikeletError("its markers are too close together to have an opening between them")
    inner = np.concatenate([size / 2, 1 - size / 2])
    return projected(rectangle(to_edges(snapshot, unflatten, inner, -size, dictionary)), unflatten)


def rectangle(sides: Quad) -> Quad:
    """The corners, from the left, top, right and bottom."""
    return sides[[[0, 1], [2, 1], [2, 3], [0, 3]]].astype(np.float32)


def to_edges(
    snapshot: Image, unflatten: cv2.typing.MatLike, sides: Quad, size: Quad, dictionary: str
) -> Quad:
    """Moves the left, top, right and bottom `sides` out by up to `size`, to the bars' edges.

    A negative size moves them in. A side that meets no edge moves by a marker's white margin.
    """
    depths = np.linspace(-0.1, 0.9, 21)
    along = np.linspace(0.25, 0.75, 31)
    moved = sides.copy()
    for side, reach in enumerate(np.concatenate([-size, size])):
        grid = np.stack(np.meshgrid(sides[side] + reach * depths, along), -1)
        places = projected(grid[..., ::-1] if side % 2 else grid, unflatten) - 0.5
        strip = cv2.remap(snapshot, places, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
        steps = np.median(cv2.absdiff(strip[:, 2:], strip[:, :-2]).max(axis=2), axis=0)
        depth = depths[1 + steps.argmax()] if steps.max() >= EDGE else 1 / cells_across(dictionary)
        moved[side] += reach * depth
    return moved
