"""Corrects a very rough pose by looking for pieces of the frame near where it puts them."""

from itertools import compress

import cv2
import numpy as np

from .pattern import Array, Pattern, filling, pixels_in, project

OPENING = 48  # pixels across the opening while matching
PLAY = 7  # how many of them a piece may be out of place
LEAST_MATCH = 0.45
BLANK = 2  # grey levels


class Patches:
    def __init__(self, pattern: Pattern, mix: Array) -> None:
        picture = pattern.picture()[0]
        width, height = pixels_in(pattern.outline, OPENING).tolist()
        grey = cv2.resize(
            cv2.transform(picture, mix), (width, height), interpolation=cv2.INTER_AREA
        )
        grey = cv2.GaussianBlur(grey, (0, 0), 0.6)
        upper, right, lower, left = (round(bar * OPENING / 2) for bar in pattern.bars)
        w, h = round(width * 0.36), round(height * 0.36)
        boxes = []  # three along each bar
        for share in 0, 0.5, 1:
            x, y = round((width - w) * share), round((height - h) * share)
            boxes += [(x, 0, w, upper), (x, height - lower, w, lower)]
            boxes += [(0, y, left, h), (width - right, y, right, h)]
        boxes = [(x, y, w, h) for x, y, w, h in boxes if grey[y : y + h, x : x + w].std() > BLANK]
        self._pieces = [(x, y, grey[y : y + h, x : x + w]) for x, y, w, h in boxes]
        self._middles = np.array([(x + w / 2, y + h / 2) for x, y, w, h in boxes])
        self._mix, self._size = mix, (width + 2 * PLAY, height + 2 * PLAY)
        self._to_gate = np.linalg.inv(filling(np.array([width, height]), pattern.outline))

    def corrected(self, image: Array, pose: Array) -> Array | None:
        """None if too few pieces agree on where the frame is."""
        if len(self._pieces) < 4:
            return pose
        pose = pose @ self._to_gate
        view = cv2.warpPerspective(
            image,
            pose @ np.array([[1, 0, -PLAY], [0, 1, -PLAY], [0, 0, 1]]),
            self._size,
            flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_REPLICATE,
        )
        view = cv2.GaussianBlur(cv2.transform(view, self._mix), (3, 3), 0.6)
        pairs = []
        middles = project(pose, self._middles)
        inside = [0 <= x < image.shape[1] and 0 <= y < image.shape[0] for x, y in middles.tolist()]
        for x, y, piece in compress(self._pieces, inside):
            h, w = piece.shape
            around = view[y : y + h + 2 * PLAY, x : x + w + 2 * PLAY]
            _, score, _, (dx, dy) = cv2.minMaxLoc(
                cv2.matchTemplate(around, piece, cv2.TM_CCOEFF_NORMED)
            )
            if score > LEAST_MATCH:
                pairs.append((x + w / 2, y + h / 2, dx - PLAY, dy - PLAY))
        if len(pairs) < 4:
            return None
        places, shifts = np.array(pairs, np.float32).reshape(-1, 2, 2).swapaxes(0, 1).copy()
        affine, agree = cv2.estimateAffine2D(
            places, places + shifts, ransacReprojThreshold=2.5, maxIters=50
        )
        if affine is None or agree.sum() < 4:
            return None
        change = np.vstack([affine, (0, 0, 1)])
        if len(pairs) >= 7:
            full, more = cv2.findHomography(places, places + shifts, cv2.RANSAC, 1.5, maxIters=50)
            if full is not None and more.sum() >= max(7, agree.sum()):
                change = full
        return pose @ change @ np.linalg.inv(self._to_gate)  # type: ignore[no-any-return]
