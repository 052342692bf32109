"""Finds round gates: hoops of one colour.

A hoop's `corners` are those of the largest rectangle in its opening, so whatever takes them for an
opening's errs on the safe side.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import cv2
import numpy as np

from spikelet_shared.errors import SpikeletError

from ...box import Image
from ..found import Gate
from ..plain.learning import HUES, main_colours, median_colour
from ..plain.look import Look, only_colour
from ..plain.shapes import Floats, Frame, denoised, sample, shrink, to_small
from .arcs import arcs
from .ring import ANGLES, Ring, fit_ring

TRIES = 10  # arcs looked at
NEARER = 1.2  # times the size of a hoop that was found already
SURE = 0.85  # the support that a guess needs
VIVID = 40  # grey levels between its channels; grey rings are everywhere
MARKS = 0.8, 1.7  # in the opening's radii: on its rim, or at the corners of a square round it
OFF_CENTRE = 0.4  # the same, for their middle
DIAGONALS = np.radians([225, 315, 45, 135])


@dataclass(frozen=True)
class Round:
    kind: ClassVar[str] = "round"
    look: Look

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> "Round":
        return cls(only_colour(settings))

    @classmethod
    def learn(cls, snapshot: Image, marks: Floats) -> "Round":
        small = denoised(shrink(snapshot))
        marks = to_small(marks, small, snapshot)
        middle, scales = marks.mean(axis=0), np.linspace(0.7, 1.3, 25, dtype=np.float32)
        rays = sample(small, middle + scales[:, None, None] * (marks - middle))
        fitting = []
        for ring in _whole_rings(
            small, [*map(median_colour, rays), *map(Look.parse, HUES.split())]
        ):
            centred = ring.inner.radii(middle[None])[0] < OFF_CENTRE
            if centred and MARKS[0] < ring.inner.radii(marks).mean() < MARKS[1]:
                fitting.append(ring)
        if not fitting:
            raise SpikeletError("no ring of one colour runs round the marked opening")
        return cls(_colour_of(small, max(fitting, key=lambda ring: ring.support)))

    @classmethod
    def guess(cls, snapshot: Image) -> Floats:
        small = denoised(shrink(snapshot))
        looks = [look for look in main_colours(small) if max(look) - min(look) >= VIVID]
        rings = _whole_rings(small, [*looks, *map(Look.parse, HUES.split())])
        if sure := [ring for ring in rings if ring.support >= SURE]:
            gate = _gate(max(sure, key=lambda ring: ring.inner.size), small, snapshot)
            if gate and gate.corners:
                return np.array(gate.corners, np.float32)
        raise SpikeletError("no hoop stands out")

    def settings(self) -> dict[str, Any]:
        return {"kind": self.kind, "colour": str(self.look)}

    def find(self, image: Image, last: Gate | None = None) -> Gate | None:
        small = shrink(image)
        ring = _nearest(denoised(small), self.look)
        return ring and _gate(ring, small, image)


def _nearest(small: Image, look: Look) -> Ring | None:
    distances = look.distances(small)
    best = None
    for guess in arcs(distances)[:TRIES]:
        if best and best.whole and guess.size < NEARER * best.outer.size:
            continue
        ring = fit_ring(small, distances, guess)
        if ring and (not best or _is_better(ring, best)):
            best = ring
    return best


def _is_better(ring: Ring, best: Ring) -> bool:
    """It is nearer, or a fuller reading. A short arc's bar tells more than its curve does."""
    if ring.whole and best.whole:
        return ring.outer.size > NEARER * best.outer.size
    if max(ring.bar / best.bar, best.bar / ring.bar) > NEARER:
        return ring.bar > best.bar
    return ring.length > best.length


def _whole_rings(small: Image, looks: list[Look]) -> list[Ring]:
    rings = (_nearest(small, look) for look in dict.fromkeys(looks))
    return [ring for ring in rings if ring and ring.whole]


def _colour_of(small: Image, ring: Ring) -> Look:
    middles = np.mean([ring.inner.at(ANGLES), ring.outer.at(ANGLES)], axis=0, keepdims=True)
    return median_colour(sample(small, middles))


def _gate(ring: Ring, small: Image, image: Image) -> Gate | None:
    corners = ring.inner.at(DIAGONALS) if ring.whole else None
    return Frame(np.asarray(cv2.convexHull(ring.shown)), corners, ring.bar).gate(small, image)
