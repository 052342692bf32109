"""What it costs to turn a 640 x 480 frame into a command: `python -m tests.benchmarks.frames`.

The window task itself runs, over each photograph in turn: on a plain gate, and on a printed gate
that it tracks through a video. Before it gets a frame, OpenCV alone converts, thresholds and finds
the contours of that frame. Both are in CPU time, on one thread.
"""

import os
import sys
from pathlib import Path
from time import process_time

import cv2
import numpy as np

from spikelet import Network, compile
from spikelet_firmware.robots.drone.protocol import Telemetry
from spikelet_firmware.tasks import window
from spikelet_firmware.vision.gate.printed import PARTS
from spikelet_firmware.vision.gate.watch import Watch
from tests.firmware.vision import test_printed_gate as printed
from tests.pictures import gates

FRAMES, WARM_UP = 2_000, 200
MOST_GROWTH = 1_000_000  # bytes
STILL = Telemetry(0, 0, 0, 0, 0, (0, 0, 0), (0, 0, 0), 2, None)
ORANGE_HSV = (5, 110, 50), (22, 255, 255)


def resident_bytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def opencv_alone(image):
    image.max()  # so that neither side pays for bringing it into the cache
    start = process_time()
    mask = cv2.inRange(cv2.cvtColor(image, cv2.COLOR_BGR2HSV), *ORANGE_HSV)
    cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    return process_time() - start


class Film:
    """Stands in for the drone, and times the task from each look to its move."""

    def __init__(self, images):
        self.images = images
        self.frames = 0
        self.opencv = self.task = 0.0

    def running(self):
        return self.frames < WARM_UP + FRAMES

    def look(self):
        if self.frames == WARM_UP:
            self.opencv = self.task = 0.0
            self.resident = resident_bytes()
        image = self.images[self.frames % len(self.images)]
        self.frames += 1
        self.opencv += opencv_alone(image)
        self.looked = process_time()
        return image

    def move(self, *_, **__):
        self.task += process_time() - self.looked

    glide = move

    def telemetry(self):
        return STILL


def video():
    """A printed gate that sways and comes nearer, by up to 7 pixels a frame, and starts again."""
    rng, frames = np.random.default_rng(0), []
    for number, angle in enumerate(np.linspace(0, 2 * np.pi, 100, endpoint=False)):
        behind = gates.photograph(gates.PHOTOGRAPHS[number // 5])
        image = cv2.resize(behind, (gates.WIDTH, gates.HEIGHT))
        sin, cos = np.sin(angle), np.cos(angle)
        centre = np.array([320 + 110 * sin, 240 + 50 * cos])
        printed.draw(image, "race", centre, 180 + 40 * cos, (0, 15 * sin, 3 * cos))
        frames.append(np.clip(image + rng.normal(0, 4, image.shape), 0, 255).astype(np.uint8))
    return frames


def measure(name, images, most_ratio, **settings):
    """Whether it takes too long, or leaks."""
    film, net = Film(images), Network(compile("bdm"))
    while film.running():  # the task ends whenever it has flown through a gate
        window.run(net, film, **settings)
    ratio, growth = film.task / film.opencv, resident_bytes() - film.resident
    print(name)
    print(f"  OpenCV alone      {1000 * film.opencv / FRAMES:.2f} ms")
    print(f"  frame to command  {1000 * film.task / FRAMES:.2f} ms")
    print(f"  ratio             {ratio:.2f} (at most {most_ratio})")
    print(f"  resident memory   {growth / 1000:+.0f} kB over {FRAMES:,} frames")
    return ratio > most_ratio or growth > MOST_GROWTH


def lost(most_ratio=30):
    """Whether any frame of the search for a printed gate takes too long. Each is timed thrice."""
    watch, alone, costs = Watch(printed.finder("race"), spread=True), [], []
    for name in gates.PHOTOGRAPHS:
        image = cv2.resize(gates.photograph(name), (gates.WIDTH, gates.HEIGHT))
        for _ in range(3 * PARTS):
            alone.append(opencv_alone(image))
            start = process_time()
            watch.see(image)
            costs.append(process_time() - start)
    ratios = np.median(np.reshape(costs, (-1, 3, PARTS)), axis=1) / np.mean(alone)
    print("A printed gate, lost")
    print(f"  mean ratio        {ratios.mean():.1f}")
    print(f"  worst frame       {ratios.max():.1f} (at most {most_ratio})")
    return ratios.max() > most_ratio


def main():
    cv2.setNumThreads(1)
    stills = [gates.scene(seed, paint="orange")[0] for seed in range(1000, 1100)]
    plain = measure("A plain gate", stills, 6, colour=str(gates.look_of("orange")))
    gate = printed.finder("race").settings()
    tracked = measure("A printed gate, tracked", video(), 10, gate=gate)
    return lost() or tracked or plain


if __name__ == "__main__":
    sys.exit(main())
