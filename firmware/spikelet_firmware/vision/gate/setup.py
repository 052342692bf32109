"""Learns a gate from one snapshot, and proves that what it learned finds that gate."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from spikelet_shared.errors import SpikeletError

from ..box import Image
from . import gate_finder
from .corners import Quad, check_corners, clockwise, overlap, projected
from .found import Finder, Gate
from .markers import Markers
from .markers.layout import SQUARE
from .plain import Plain
from .printed import Printed

SAME = 0.65  # the least overlap of two readings of one opening
ELSEWHERE = 0.3  # and the most of two different things
CHANGES = (  # degrees of roll, zoom, exposure, and blur as a share of the opening's size
    (5, 0.9, 1.0, 0.0),
    (-5, 0.95, 0.75, 0.0),
    (0, 0.8, 1.15, 0.0),
    (2, 1.0, 0.9, 0.006),
    (-2, 0.85, 1.0, 0.003),
    (0, 0.97, 0.85, 0.0),
)
FEWEST_FOUND = 4  # of those copies
LONGEST = 1600  # pixels of a copy's longer side
ONE_COLOUR = 0.7  # the share of a plain frame that has its main colour


class Learned(NamedTuple):
    finder: Finder
    gate: Gate  # as the finder sees it in the snapshot
    colour: str  # the frame's main one
    copies_found: int  # of the CHANGES


def learn_gate(snapshot: Image, corners: Quad | None = None) -> Learned:
    """`corners` are the opening's. Without them, it is guessed."""
    if corners is None:
        return _guessed(snapshot)
    check_corners(corners, snapshot)
    # A plain frame can pass for a printed one by what lies behind it, and a printed one for a
    # plain one by its main colour. So the bars themselves say which is tried first.
    plain = _main_colour(snapshot, corners)[1] >= ONE_COLOUR
    reasons = []
    for kind in (Markers, Plain, Printed) if plain else (Markers, Printed, Plain):
        try:
            return _proven(kind.learn(snapshot, corners), snapshot, corners)
        except SpikeletError as error:
            reasons.append(f"\n  {kind.kind}: {error}")
    raise SpikeletError(
        "no gate was learned at these corners. Mark the inside of the nearest gate's frame, in a "
        f"sharp snapshot from the front. Each kind of gate was tried:{''.join(reasons)}"
    )


def _guessed(snapshot: Image) -> Learned:
    for kind in Markers, Plain:
        try:
            corners = clockwise(kind.guess(snapshot))
            check_corners(corners, snapshot)
            learned = _proven(kind.learn(snapshot, corners), snapshot, corners)
        except SpikeletError:
            continue
        if kind is Markers or _main_colour(snapshot, corners)[1] >= ONE_COLOUR:
            return learned
    raise SpikeletError(
        "no window frame stands out clearly enough to guess; mark the four corners of its "
        'opening with --corners "x,y x,y x,y x,y"'
    )


def _proven(learned: Finder, snapshot: Image, corners: Quad) -> Learned:
    finder = gate_finder(gate=learned.settings())  # as the drone will have it
    gate = finder.find(snapshot)
    if gate is None:
        raise SpikeletError("what was learned finds nothing in the snapshot")
    if not gate.whole or _agreement(gate, corners) < SAME:
        box = "x {}, y {}, width {}, height {}".format(*gate.box)
        raise SpikeletError(f"what was learned finds another opening, or only a part, at {box}")
    found = 0
    for copy, moved in _copies(snapshot, corners):
        again = finder.find(copy)
        if again and again.whole and _agreement(again, moved) < ELSEWHERE:
            raise SpikeletError("when the snapshot changes a little, something else is found")
        found += bool(again and _agreement(again, moved) >= SAME)
    if found < FEWEST_FOUND:
        raise SpikeletError(
            f"it is found in only {found} of {len(CHANGES)} slightly changed copies of the snapshot"
        )
    colour = finder.settings().get("colour") or _main_colour(snapshot, corners)[0]
    return Learned(finder, gate, colour, found)


def _agreement(gate: Gate, corners: Quad) -> float:
    return overlap(np.array(gate.corners, np.float32), corners) if gate.corners else 0.0


def _copies(snapshot: Image, corners: Quad) -> Iterator[tuple[Image, Quad]]:
    """The snapshot as the camera might see it a moment later, and where the opening is then."""
    scale = min(1.0, LONGEST / max(snapshot.shape[:2]))
    small = cv2.resize(snapshot, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    corners = corners * scale
    for degrees, zoom, exposure, blur in CHANGES:
        turn = cv2.getRotationMatrix2D(corners.mean(axis=0).tolist(), degrees, zoom)
        copy = cv2.warpAffine(small, turn, small.shape[1::-1], borderMode=cv2.BORDER_REPLICATE)
        if blur:
            copy = cv2.GaussianBlur(copy, (0, 0), blur * cv2.contourArea(corners) ** 0.5)
        exposed = np.asarray(cv2.convertScaleAbs(copy, alpha=exposure), np.uint8)
        yield exposed, projected(corners, np.vstack([turn, (0, 0, 1)]))


def _main_colour(snapshot: Image, corners: Quad) -> tuple[str, float]:
    """Just outside the opening, as "#rrggbb", and the share of the bars that have it."""
    unflatten = cv2.getPerspectiveTransform(SQUARE, corners)
    best = "", -1.0
    for depth in 0.015, 0.03, 0.06:
        ring = SQUARE + depth * (2 * SQUARE - 1)
        path = np.linspace(ring, np.roll(ring, -1, axis=0), 50)
        places = projected(path, unflatten) - 0.5
        bars = cv2.remap(snapshot, places, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
        pixels = bars.reshape(-1, 3).astype(np.float32)
        main = np.median(pixels, axis=0)
        # Shade changes a colour's length, but hardly its direction.
        lengths = np.linalg.norm(pixels + 8, axis=1) / np.linalg.norm(main + 8)
        apart = np.linalg.norm((pixels + 8) / lengths[:, None] - (main + 8), axis=1)
        alike = (apart < 0.2 * np.linalg.norm(main + 8)) & (np.abs(np.log2(lengths)) < 1)
        if alike.mean() > best[1]:
            best = "#" + main[::-1].astype(np.uint8).tobytes().hex(), float(alike.mean())
    return best
