"""This runtime beside another checkout's, in turns: python -m tests.benchmarks.calls FOLDER

The other's kernels must have been built.
"""

import os
import sys
from functools import partial
from importlib import import_module
from itertools import cycle, islice
from pathlib import Path

import cv2
import numpy as np

from spikelet.bench.timing import timed
from spikelet.papers.hh_ganglia.motion import VIDEO, VIDEO_VARIABLE

TURNS = 25


def load(folder=None):
    """The workloads on a checkout's modules, apart from any that were loaded before."""
    for name in [name for name in sys.modules if name.startswith("spikelet")]:
        del sys.modules[name]
    path = list(sys.path)
    if folder:
        sys.path[:0] = [str(Path(folder, layer)) for layer in ("shared", "firmware", "host")]
    found = workloads(import_module("spikelet"), import_module("spikelet_firmware.vision.motion"))
    sys.path[:] = path
    return found


def workloads(spikelet, motion):
    found = {}
    for neurons, ticks in ((4000, 1000), (150, 20_000)):
        net = spikelet.Network(spikelet.compile("cuba", neurons=neurons))
        found[f"CUBA {neurons}, a tick"] = ticks, lambda net=net, ticks=ticks: net.run(ticks)
    rows = np.random.default_rng(0).random((50, 64))
    inputs = {"one number": (1, rows[:, 0].tolist()), "a list of 4": (4, rows[:, :4].tolist())}
    for what, (size, values) in (inputs | {"an array of 64": (64, list(rows))}).items():
        spec = spikelet.Spec().population("in", size=size, model="source")
        spec.population("out", size=4, model="lif", tau_ms=10, v_threshold=1)
        net = spikelet.Network(spikelet.compile(spec.projection("in", "out", weight=3 / size)))

        def loop(net=net, values=values):
            for value in islice(cycle(values), 1000):
                net.inject("in", value)
                net.first_spike("out", 1)

        found[f"inject {what}, first_spike"] = 1000, loop
    video = cv2.VideoCapture(os.environ.get(VIDEO_VARIABLE, VIDEO))
    frames = [video.read()[1] for _ in range(10 if video.isOpened() else 0)]
    for width, height in ((64, 48), (128, 96)) if frames else ():
        net = spikelet.Network(spikelet.compile("motion", pixels=width * height))
        see = motion.Motion(net, width, height).see
        small = [motion.shrink(frame, width, height) for frame in frames]
        for what, given in ("a frame", frames), ("one of that size", small):
            found[f"motion at {width} x {height}, {what}"] = 10, partial(watch, see, given)
    return found


def watch(see, frames):
    return [*map(see, frames)]


def main(folder):
    cv2.setNumThreads(1)
    theirs, ours = load(folder), load()
    print(f"{'µs of CPU time':40}{'there':>10}{'here':>10}{'ratio':>8}")
    for name, (count, work) in ours.items():
        turns = [[timed(theirs[name][1]), timed(work)] for _ in range(TURNS)]
        there, here = 1e6 * np.min(turns, axis=0) / count
        print(f"{name:40}{there:10.3f}{here:10.3f}{there / here:8.2f}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
