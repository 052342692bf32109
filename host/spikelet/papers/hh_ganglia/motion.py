"""Fig. 7 of Wang, Zeng and Xu (2016): motion maps of the game, beside frame differencing."""

from collections.abc import Iterator
from itertools import pairwise

import cv2
import numpy as np

from spikelet_firmware.runtime import Network
from spikelet_firmware.vision.box import Image
from spikelet_firmware.vision.motion import Map, Motion, shrink

from ...compiler import compile
from ...worlds.games.flappy import UpAndDown
from ..study import Claim, Study, judge

WIDTH, HEIGHT = 72, 128  # a quarter of the game's
FRAMES = 60
CONTRAST = 30  # grey levels: the baseline's threshold
NOISE = 5  # grey levels either way, at the network's resolution
MOSTLY = 0.8


def reproduce(study: Study) -> Iterator[Claim]:
    totals = np.sum(study.over("motion", compare, study.seeds(10)), axis=0)
    both, spiked, differed, best_step, false_alarms, still = totals
    _draw(study)
    yield judge(
        "Motion perception marks the moving areas",
        "Fig. 7 A",
        f"{both / differed:.0%} of the pixels that OpenCV frame differencing marks, and "
        f"{both / spiked:.0%} of its own are among those; {false_alarms} spikes from "
        f"{still:,} still pixels with noise of +-{NOISE} grey levels",
        both > MOSTLY * max(differed, spiked) and not false_alarms,
    )
    yield judge(
        "A single coding step shows the main moving areas",
        "Fig. 7 B",
        f"each frame's fullest step holds {best_step / spiked:.0%} of its map",
        best_step > spiked / 2,
    )


def compare(seed: int) -> list[int]:
    """Pixels marked by both methods, by spikes, by the baseline and in the fullest steps; then
    the spikes from a still scene, and its pixels.
    """
    motion, frames = _motion(), _frames(seed)
    totals = np.zeros(4, int)
    motion.see(frames[0])
    for before, frame in pairwise(frames):
        steps = motion.see_steps(frame)
        spiked, differed = np.any(steps, axis=0), difference(before, frame)
        totals += (spiked & differed).sum(), spiked.sum(), differed.sum(), max(map(np.sum, steps))
    motion.reset()
    noise = np.random.default_rng(seed).integers(-NOISE, NOISE + 1, (10, HEIGHT, WIDTH))
    noisy = (shrink(frames[-1], WIDTH, HEIGHT) + noise).clip(0, 255).astype(np.uint8)
    false_alarms = sum(motion.see(frame).sum() for frame in noisy)
    return [*map(int, totals), int(false_alarms), noisy[1:].size]


def difference(before: Image, after: Image) -> Map:
    """The baseline."""
    change = cv2.absdiff(shrink(before, WIDTH, HEIGHT), shrink(after, WIDTH, HEIGHT))
    return np.asarray(change > CONTRAST)


def _motion() -> Motion:
    return Motion(Network(compile("motion", pixels=WIDTH * HEIGHT)), WIDTH, HEIGHT)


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
    maps |= {f"B: step {i}": step for i, step in enumerate(steps, 1)}
    with study.figure("fig7-motion", "Fig. 7: motion perception", 3, 3) as axes:
        for one, (title, picture) in zip(
            axes, {"The game": frame[..., ::-1], **maps}.items(), strict=True
        ):
            one.imshow(picture, cmap="gray", vmin=0, vmax=1, interpolation="nearest")
            one.set(title=title, xticks=[], yticks=[])
