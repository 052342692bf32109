"""Learns a gate from one snapshot, and proves that what it learned finds that gate."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from spikelet_shared.errors import SpikeletError

from ..box import Image
from . import gate_finder
from .board import Board
from .corners import Quad, check_corners, clockwise, overlap, projected
from .found import Finder, Gate
from .markers import Markers
from .markers.layout import SQUARE
from .plain import Plain
from .printed import Printed
from .round import Round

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
ONE_COLOUR, ENDED = 0.7, 0.35  # the shares that have a plain frame's colour, on it and beyond it
BEYOND = 0.09  # how far outside a frame that is measured, in widths of its opening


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
    reasons, doubtful = [], None
    for kind in Markers, Round, Plain, Board, Printed:
        try:
            learned = _proven(kind.learn(snapshot, corners), snapshot, corners)
        except SpikeletError as error:
            reasons.append(f"\n  {kind.kind}: {error}")
            continue
        if not _may_be_printed(snapshot, learned):
            return learned
        doubtful = doubtful or learned  # unless it has a print to be known by
    if doubtful:
        return doubtful
    raise SpikeletError(
        "no gate was learned at these corners. Mark the inside of the nearest gate's frame, in a "
        f"sharp snapshot from the front. Each kind of gate was tried:{''.join(reasons)}"
    )


def _guessed(snapshot: Image) -> Learned:
    for kind in Markers, Plain, Board, Round:
        with suppress(SpikeletError):
            corners = clockwise(kind.guess(snapshot))
            check_corners(corners, snapshot)
            learned = _proven(kind.learn(snapshot, corners), snapshot, corners)
            if not (_may_be_printed(snapshot, learned) and _has_print(snapshot, corners)):
                return learned
    raise SpikeletError(
        "no window frame stands out clearly enough to guess; mark the four corners of its "
        'opening with --corners "x,y x,y x,y x,y"'
    )


def _may_be_printed(snapshot: Image, learned: Learned) -> bool:
    if isinstance(learned.finder, Plain):
        return not _is_clearly_plain(snapshot, learned.gate)
    return isinstance(learned.finder, Board)  # a pale print passes for one colour


def _has_print(snapshot: Image, corners: Quad) -> bool:
    try:
        Printed.learn(snapshot, corners)
    except SpikeletError:
        return False
    return True


def _proven(learned: Finder, snapshot: Image, corners: Quad) -> Learned:
    finder = gate_finder(gate=learned.settings())  # as the drone will have it
    gate = finder.find(snapshot)
    if gate is None:
        raise SpikeletError("what was learned finds nothing in the snapshot")
    if isinstance(finder, Round) and gate.corners:  # whose marks are anywhere round its opening
        marks, corners = corners, clockwise(gate.corners)
        corners = corners if overlap(corners, marks) > ELSEWHERE else marks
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
    main = np.median(_ring(snapshot, corners, _bar(gate) / 2), axis=0)
    colour = finder.settings().get("colour") or "#" + main[::-1].astype(np.uint8).tobytes().hex()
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


def _is_clearly_plain(snapshot: Image, gate: Gate) -> bool:
    """The bars have one colour, and it ends with them.

    A plain frame can pass for a printed one by what lies behind it. A printed one can pass for a
    plain one by its ground colour, or by the bare strip between its opening and its print.
    """
    corners, bar = np.array(gate.corners, np.float32), _bar(gate)
    on, beyond = (_ring(snapshot, corners, depth) + 8 for depth in (bar / 2, bar + BEYOND))
    main = np.median(on, axis=0)

    def share(pixels: NDArray[np.float32]) -> float:
        shade = np.linalg.norm(pixels, axis=1) / np.linalg.norm(main)
        apart = np.linalg.norm(pixels / shade[:, None] - main, axis=1) / np.linalg.norm(main)
        return float(((apart < 0.2) & (np.abs(np.log2(shade)) < 1)).mean())

    return share(on) >= ONE_COLOUR and share(beyond) <= ENDED


def _bar(gate: Gate) -> float:
    """About how thick the bars are, in widths of the opening."""
    return float((gate.box[2:] / np.ptp(np.array(gate.corners), axis=0) - 1).mean() / 2)


def _ring(snapshot: Image, corners: Quad, depth: float) -> NDArray[np.float32]:
    """The pixels all round the opening, so many of its widths outside it."""
    ring = SQUARE + depth * (2 * SQUARE - 1)
    path = np.linspace(ring, np.roll(ring, -1, axis=0), 50)
    places = projected(path, cv2.getPerspectiveTransform(SQUARE, corners)) - 0.5
    pixels = cv2.remap(snapshot, places, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
    return np.asarray(pixels, np.float32).reshape(-1, 3)
