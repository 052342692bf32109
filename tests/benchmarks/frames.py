"""What it costs to turn a 640 x 480 frame into a command: `python -m tests.benchmarks.frames`.

The window task itself runs, on gates over each photograph in turn. Before it gets a frame,
OpenCV alone converts, thresholds and finds the contours of that frame. Both are in CPU time, on
one thread.
"""

import os
import sys
from pathlib import Path
from time import process_time

import cv2

from spikelet import Network, compile
from spikelet_firmware.tasks import window
from tests import gates

FRAMES, WARM_UP = 10_000, 500
MOST_RATIO, MOST_GROWTH = 3, 1_000_000  # bytes
ORANGE = (5, 110, 50), (22, 255, 255)  # in HSV


def resident_bytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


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
        image.max()  # so that neither side pays for bringing it into the cache
        start = process_time()
        mask = cv2.inRange(cv2.cvtColor(image, cv2.COLOR_BGR2HSV), *ORANGE)
        cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
        self.looked = process_time()
        self.opencv += self.looked - start
        return image

    def move(self, **_):
        self.task += process_time() - self.looked


def main():
    cv2.setNumThreads(1)
    film = Film([gates.scene(seed, paint="orange")[0] for seed in range(1000, 1100)])
    net, colour = Network(compile("bdm")), str(gates.look_of("orange"))
    while film.running():  # the task ends whenever a gate is centred
        window.run(net, film, colour=colour)
    ratio, growth = film.task / film.opencv, resident_bytes() - film.resident
    print(f"OpenCV alone      {1000 * film.opencv / FRAMES:.2f} ms")
    print(f"frame to command  {1000 * film.task / FRAMES:.2f} ms")
    print(f"ratio             {ratio:.2f} (at most {MOST_RATIO})")
    print(f"resident memory   {growth / 1000:+.0f} kB over {FRAMES:,} frames")
    return ratio > MOST_RATIO or growth > MOST_GROWTH


if __name__ == "__main__":
    sys.exit(main())
