"""What is printed on a gate, seen square on, and how it is cut out of a snapshot.

In *gate coordinates* the opening reaches from -1 to 1 both ways. A *pose* is the homography from
them to an image's pixels.
"""

import base64
from collections.abc import Iterator
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from spikelet_shared.errors import SpikeletError

from ..corners import side_lengths

Array = NDArray[Any]

SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]], np.float32)
OPENING = 96  # pixels across the opening in the stored picture
THINNEST, THICKEST = 0.1, 1.0  # bars, in gate coordinates
MARGIN = 0.25  # the widest blank strip between an opening and its print
AS_CLEAR = 0.6  # of that strip's edge; a fainter one farther out is the background's
CLEAR = 25  # grey levels; but not one that has this step all round
MOST_ASPECT = 5


def project(pose: Array, points: Array) -> Array:
    return cv2.perspectiveTransform(points.reshape(-1, 1, 2), pose).reshape(points.shape)


def pose_of(corners: Any) -> Array:
    return cv2.getPerspectiveTransform(SQUARE, np.array(corners, np.float32))


def size(pose: Array) -> float:
    """The opening's mean side, in pixels."""
    return float(side_lengths(project(pose, SQUARE)).mean())


def zoom(x: float, y: float) -> Array:
    """The homography that `cv2.resize` applies to pixel centres."""
    return np.array([[x, 0, (x - 1) / 2], [0, y, (y - 1) / 2], [0, 0, 1]])


def square_on(image: Array, pose: Array, outline: Array) -> Array:
    """What lies within an outline in gate coordinates, with OPENING pixels to the opening."""
    shape = pixels_in(outline, OPENING)
    finer = int(np.ceil(side_lengths(project(pose, SQUARE)).max() / OPENING))  # against aliasing
    warp = pose @ np.linalg.inv(filling(shape * finer, outline))
    flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    fine = cv2.warpPerspective(
        image, warp, (shape * finer).tolist(), flags=flags, borderMode=cv2.BORDER_REPLICATE
    )
    return cv2.resize(fine, shape.tolist(), interpolation=cv2.INTER_AREA)


def pixels_in(outline: Array, opening: Any) -> Array:
    """An outline's width and height, when the opening is so many pixels across."""
    return np.rint((outline[2] - outline[0]) * opening / 2).astype(int)  # type: ignore[no-any-return]


def filling(shape: Array, outline: Array) -> Array:
    """The pose at which an outline fills a picture of this width and height."""
    scale = shape / (outline[2] - outline[0])
    x, y = -outline[0] * scale - 0.5
    return np.array([[scale[0], 0, x], [0, scale[1], y], [0, 0, 1]])


def _outline(bars: Any) -> Array:
    upper, right, lower, left = bars
    return SQUARE + np.array([(-left, -upper), (right, -upper), (right, lower), (-left, lower)])  # type: ignore[no-any-return]


class Pattern(NamedTuple):
    jpeg: bytes  # the frame out to its outer edge
    bars: tuple[float, ...]  # the upper, right, lower and left one's thickness, in gate coordinates
    aspect: float  # the opening's width over its height

    @property
    def outline(self) -> Array:
        """The frame's outer corners."""
        return _outline(self.bars)

    def picture(self) -> tuple[Array, Array]:
        """The picture and its pose."""
        picture = cv2.imdecode(np.frombuffer(self.jpeg, np.uint8), cv2.IMREAD_COLOR)
        if picture is None:
            raise ValueError("not a picture")
        return picture, filling(np.array(picture.shape[1::-1]), self.outline)

    def settings(self) -> dict[str, Any]:
        return {
            "aspect": self.aspect,
            "bars": [bar / 2 for bar in self.bars],
            "print": base64.b64encode(self.jpeg).decode(),
        }

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> "Pattern":
        def refuse(key: str, expected: str) -> SpikeletError:
            return SpikeletError(
                f"task.gate.{key}: {expected}; `spikelet detect setup` writes this table"
            )

        def within(value: Any, least: float, most: float) -> bool:
            return type(value) in (int, float) and bool(least <= value <= most)

        for key in sorted(settings.keys() - {"kind", "aspect", "bars", "print"}):
            raise refuse(key, "a printed gate has only aspect, bars and print")
        aspect, bars = settings.get("aspect", ""), settings.get("bars")
        if not within(aspect, 1 / MOST_ASPECT, MOST_ASPECT):
            raise refuse("aspect", f"expected a number from {1 / MOST_ASPECT} to {MOST_ASPECT}")
        least, most = THINNEST / 2, THICKEST / 2
        if not isinstance(bars, list) or [within(bar, least, most) for bar in bars] != [True] * 4:
            raise refuse("bars", f"expected four numbers from {least} to {most}")
        try:
            jpeg = base64.b64decode(settings["print"], validate=True)
            pattern = cls(jpeg, tuple(2 * bar for bar in bars), aspect)
            shape = pattern.picture()[0].shape[:2]
            if not OPENING <= min(shape) <= max(shape) <= OPENING * (1 + THICKEST):
                raise ValueError("not of a frame's size")
        except (KeyError, TypeError, ValueError, cv2.error):
            raise refuse("print", "expected the frame's picture, as a JPEG in base64") from None
        return pattern

    @classmethod
    def cut_out(cls, snapshot: Array, corners: Array) -> Iterator["Pattern"]:
        """The frame as far as its clearest edge, and then farther if that may end only a margin."""
        pose, (upper, right, lower, left) = pose_of(corners), side_lengths(corners)
        aspect = float(np.clip((upper + lower) / (left + right), 1 / MOST_ASPECT, MOST_ASPECT))
        bars, edge = _measure_bars(snapshot, pose, aspect, THINNEST)
        yield cls._within(snapshot, pose, bars, aspect)
        if min(bars) < MARGIN:
            bars, outer_edge = _measure_bars(snapshot, pose, aspect, MARGIN)
            if outer_edge > min(AS_CLEAR * edge, CLEAR):
                yield cls._within(snapshot, pose, bars, aspect)

    @classmethod
    def _within(
        cls, snapshot: Array, pose: Array, bars: tuple[float, ...], aspect: float
    ) -> "Pattern":
        outer = project(pose, _outline(0.6 * np.array(bars)))
        if (outer < 0).any() or (outer > snapshot.shape[1::-1]).any():
            raise SpikeletError(
                "the snapshot's border cuts the frame; take one from further back, with the whole"
                " gate in view"
            )
        picture = square_on(snapshot, pose, _outline(bars))
        # The view through the opening is no part of the gate: the bars' inner edges run on over it.
        upper, right, lower, left = (round(bar * OPENING / 2) for bar in bars)
        hole = np.zeros(picture.shape[:2], np.uint8)
        hole[upper:-lower, left:-right] = 1
        picture = cv2.inpaint(picture, hole, 2, cv2.INPAINT_NS)
        picture[upper + 8 : -lower - 8, left + 8 : -right - 8] = 128
        options = [cv2.IMWRITE_JPEG_QUALITY, 80, cv2.IMWRITE_JPEG_OPTIMIZE, 1]
        return cls(cv2.imencode(".jpg", picture, options)[1].tobytes(), bars, round(aspect, 3))


def _measure_bars(
    snapshot: Array, pose: Array, aspect: float, thinnest: float
) -> tuple[tuple[float, ...], float]:
    """Their thicknesses, and the strength of their outer edge.

    That edge is an unbroken line beside every side, at about the same distance from each.

    Print and background have edges too, but short ones, or on one side only.
    """
    margin = OPENING // 2 + 4
    view = square_on(snapshot, pose, SQUARE * (1 + 2 * margin / OPENING))
    view = cv2.GaussianBlur(view.astype(np.float32), (0, 0), 0.8)
    edges = []
    for turns in range(4):  # the upper, right, lower and left side, each from the opening outwards
        beside = np.rot90(view, turns)[margin::-1, margin:-margin]
        steps = cv2.blur(np.diff(beside, axis=0), (9, 1))
        steps = np.linalg.norm(steps, axis=2)
        steps = cv2.dilate(steps, np.ones((3, 1), np.uint8))  # a lens bends the line
        edges.append(np.log(2 + np.quantile(steps, (0.15, 0.3, 0.5), axis=1)).mean(axis=0))
    thickness = np.arange(margin) * 2 / OPENING
    allowed = (thickness >= thinnest) & (thickness <= THICKEST)
    strength = np.array([_past_inner_edge(side)[allowed] for side in edges])
    thickness = thickness[allowed]
    # How far each side's thickness is from each thickness that the bars might have in common.
    true = np.array([1, aspect, 1, aspect])[:, None] * thickness / np.sqrt(aspect)
    apart = np.abs(np.log(true / np.geomspace(THINNEST, THICKEST, 80)[:, None, None]))
    scores = strength - 2 * apart - 4 * np.maximum(apart - 0.2, 0)
    best = scores[scores.max(axis=2).sum(axis=1).argmax()].argmax(axis=1)
    return tuple(thickness[best].round(3).tolist()), float(np.exp(strength[range(4), best].mean()))


def _past_inner_edge(edges: Array) -> Array:
    """The opening's own edge, blurred or marked a little too far in, is not the outer one."""
    crest = int(edges[:4].argmax())
    trough = crest + int((np.diff(edges[crest:]) > 0).argmax())
    return np.where(np.arange(len(edges)) > trough, edges, edges.min())
