"""Fig. 7 of Wang, Zeng and Xu (2016): motion maps, beside frame differencing."""

import os
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from spikelet_firmware.runtime import Network
from spikelet_firmware.vision.box import Image
from spikelet_firmware.vision.motion import Map, Motion, shrink
from spikelet_shared.errors import SpikeletError

from ...compiler import compile
from ...worlds.games.flappy import UpAndDown
from ..evidence import INTERVAL, Claim, exceeds, judge, tuned, with_interval
from ..study import Study

WIDTH, HEIGHT = 72, 128  # a quarter of the game's
FRAMES = 15
STEPS = 24  # of the code: the paper has "dozens"
# People on a square, filmed by a still camera. It is in Debian's opencv-doc.
VIDEO, VIDEO_VARIABLE = "/usr/share/doc/opencv-doc/examples/data/vtest.avi", "SPIKELET_VTEST"
VIDEO_SIZE, VIDEO_PARTS = (128, 96), 6
CONTRAST = 30  # grey levels: the baseline's threshold
NOISE = 5  # grey levels either way, at the network's resolution
MOSTLY = 0.8


def reproduce(study: Study) -> Iterator[Claim]:
    scenes = {"the game": np.array(study.over("motion", compare, study.seeds(6, quick=2))).T}
    if os.path.isfile(video := os.environ.get(VIDEO_VARIABLE, VIDEO)) and not study.quick:
        scenes["vtest.avi"] = np.array([_counts(part, *VIDEO_SIZE) for part in _parts(video)]).T
    _draw(study)
    found = {name: both / differed for name, (both, _, differed, *_) in scenes.items()}
    right = {name: both / spiked for name, (both, spiked, *_) in scenes.items()}
    fullest = {name: step / spiked for name, (_, spiked, _, step, *_) in scenes.items()}
    false_alarms, still = scenes["the game"][4:].sum(axis=1)
    yield judge(
        "Motion perception marks the moving areas",
        "Fig. 7 A",
        f"share of the pixels that frame differencing marks: {_listed(found)}; "
        f"share of its own that are among those: {_listed(right)}; {false_alarms} spikes from "
        f"{still:,} still pixels with noise of +-{NOISE} grey levels",
        all(share.mean() > MOSTLY for share in (*found.values(), *right.values()))
        and not false_alarms,
        tuned("the fields, and the lead that is ignored"),
    )
    yield judge(
        f"One of the {STEPS} coding steps shows the main moving areas",
        "Fig. 7 B",
        f"share of a map in its fullest step: {_listed(fullest)}",
        all(exceeds(share, 0.5) for share in fullest.values()),
        INTERVAL,
    )


def _listed(shares: dict[str, NDArray[Any]]) -> str:
    return ", ".join(f"{with_interval(share, 2)} in {name}" for name, share in shares.items())


def compare(seed: int) -> list[int]:
    """The `_counts` of a game; then the spikes from a still scene, and its pixels."""
    motion, frames = _motion(), _frames(seed)
    noise = np.random.default_rng(seed).integers(-NOISE, NOISE + 1, (5, HEIGHT, WIDTH))
    noisy = (shrink(frames[-1], WIDTH, HEIGHT) + noise).clip(0, 255).astype(np.uint8)
    false_alarms = sum(motion.see(frame).sum() for frame in noisy)
    return [*_counts(frames, WIDTH, HEIGHT), int(false_alarms), noisy[1:].size]


def _counts(frames: list[Image], width: int, height: int) -> list[int]:
    """Pixels marked by both methods, by spikes, by the baseline and in the fullest steps."""
    motion, totals = _motion(width, height), np.zeros(4, int)
    motion.reset(frames[0])
    for before, frame in pairwise(frames):
        steps = motion.see_steps(frame)
        spiked, differed = np.any(steps, axis=0), difference(before, frame, width, height)
        totals += (spiked & differed).sum(), spiked.sum(), differed.sum(), max(map(np.sum, steps))
    return list(map(int, totals))


def difference(before: Image, after: Image, width: int = WIDTH, height: int = HEIGHT) -> Map:
    """The baseline."""
    change = cv2.absdiff(shrink(before, width, height), shrink(after, width, height))
    return np.asarray(change > CONTRAST)


def _motion(width: int = WIDTH, height: int = HEIGHT) -> Motion:
    return Motion(Network(compile("motion", pixels=width * height, steps=STEPS)), width, height)


def _parts(video: str) -> list[list[Image]]:
    """Runs of frames, spread evenly over a video."""
    capture, frames = cv2.VideoCapture(video), []
    while (frame := capture.read()[1]) is not None:
        frames.append(shrink(np.asarray(frame), *VIDEO_SIZE))
    if len(frames) < VIDEO_PARTS * FRAMES:
        raise SpikeletError(f"{video}: not a video of {VIDEO_PARTS * FRAMES} frames or more")
    stride = len(frames) // VIDEO_PARTS
    return [frames[part * stride :][:FRAMES] for part in range(VIDEO_PARTS)]


def _frames(seed: int) -> list[Image]:
    """A bird that flutters at random, through whatever comes."""
    rng = np.random.default_rng(seed)
    game, frames = UpAndDown(rng), []
    for _ in range(FRAMES):
        game.advance(int(rng.integers(2)))
        frames.append(game.draw())
    return frames


def _draw(study: Study) -> None:
    motion, (*_, before, frame) = _motion(), _frames(study.first_seed)
    motion.see(before)
    steps = motion.see_steps(frame)
    maps = {"A: all steps": np.any(steps, axis=0), "Frame differencing": difference(before, frame)}
    fullest = sorted(np.argsort([step.sum() for step in steps])[-6:])
    maps |= {f"B: step {i + 1}": steps[i] for i in fullest}
    with study.figure("fig7-motion", "Fig. 7: motion perception", 3, 3) as axes:
        for one, (title, picture) in zip(
            axes, {"The game": frame[..., ::-1], **maps}.items(), strict=True
        ):
            one.imshow(picture, cmap="gray", vmin=0, vmax=1, interpolation="nearest")
            one.set(title=title, xticks=[], yticks=[])
