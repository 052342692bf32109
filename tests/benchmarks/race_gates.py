"""Scores the printed gate finder on race photographs, as stills, from one marked snapshot.

    python -m tests.benchmarks.race_gates FOLDER img_147.png [more snapshots]

FOLDER holds the photographs and corners.csv, with a line for each gate: the photograph's name, and
x and y of the opening's four corners. The largest opening is the nearest gate's. Every third
photograph was used for tuning, so it is left out, and so is the snapshot.
"""

import argparse
import csv
from collections import Counter, defaultdict
from pathlib import Path

import cv2
import numpy as np

from spikelet_firmware.vision.gate.printed import Printed

SQUARE = np.float32([[-1, -1], [1, -1], [1, 1], [-1, 1]])
OUTER = 1.4  # the race's frames are so many times as wide as their openings


def read_openings(folder):
    """For each photograph, in order: its openings, nearest first, clockwise from the upper left."""
    openings = defaultdict(list)
    for name, *numbers in csv.reader((folder / "corners.csv").read_text().splitlines()):
        corners = np.float32(numbers).reshape(4, 2)
        x, y = (corners - corners.mean(axis=0)).T
        openings[name].append(corners[np.argsort(np.arctan2(y, x))])
    return {
        name: sorted(openings[name], key=cv2.contourArea, reverse=True)
        for name in sorted(openings, key=lambda name: (len(name), name))
    }


def outer_box(opening, image):
    pose = cv2.getPerspectiveTransform(SQUARE, opening)
    outer = cv2.perspectiveTransform(OUTER * SQUARE[None], pose)[0].clip(0, image.shape[1::-1])
    return np.append(outer.min(axis=0), np.ptp(outer, axis=0))


def overlap(a, b):
    """Intersection over union."""
    a, b = np.array(a), np.array(b)
    both = (np.minimum(a[:2] + a[2:], b[:2] + b[2:]) - np.maximum(a[:2], b[:2])).clip(0).prod()
    return both / (a[2:].prod() + b[2:].prod() - both)


def verdict(gate, openings, image):
    if gate is None:
        return "missed"
    matches = [overlap(gate.box, outer_box(opening, image)) >= 0.5 for opening in openings]
    return "found" if matches[0] else "a farther gate" if any(matches) else "not a gate"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("snapshots", nargs="+")
    parser.add_argument("--tuning", action="store_true", help="score the tuning third instead")
    args = parser.parse_args()
    openings, failed = read_openings(args.folder), False
    names = [name for i, name in enumerate(openings) if (i % 3 == 0) == args.tuning]
    for snapshot in args.snapshots:
        finder = Printed.learn(cv2.imread(str(args.folder / snapshot)), openings[snapshot][0])
        verdicts, errors = {}, []
        for name in (name for name in names if name != snapshot):
            image = cv2.imread(str(args.folder / name))
            gate = finder.find(image)
            verdicts[name] = verdict(gate, openings[name], image)
            if verdicts[name] == "found" and gate.whole:
                errors.append(np.hypot(*(gate.corners - openings[name][0]).T).mean())
        counts, total = Counter(verdicts.values()), len(verdicts)
        wrong = {name: said for name, said in verdicts.items() if said not in ("found", "missed")}
        print(
            f"{snapshot}: {counts['found']} of {total} found ({counts['found'] / total:.0%}),"
            f" {len(errors)} whole, their corners off by {np.median(errors):.1f} pixels (median)"
            f" and {max(errors, default=0):.1f} at most; {len(wrong)} wrong {wrong or ''}",
            flush=True,
        )
        failed |= counts["found"] < 0.8 * total or len(wrong) > 0.02 * total
    return failed


if __name__ == "__main__":
    raise SystemExit(main())
