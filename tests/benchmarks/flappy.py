"""Whether Flappy Bird's agent keeps up with its game: `python -m tests.benchmarks.flappy`.

Each task itself runs, from untrained weights, and is timed from each look to its action: motion
perception, tracking, learning and the decision. That is CPU time, on one thread.
"""

import sys
from importlib.util import find_spec
from time import process_time

import cv2
import numpy as np

from spikelet import Network
from spikelet.simulation import scenarios

FRAMES, SEED = 3000, 1000
LEAST_RATE = 30  # frames a second


class Timed:
    """Stands between a task and its game, and adds each frame's seconds to `seconds`."""

    def __init__(self, player, seconds):
        self.player, self.seconds = player, seconds
        self.crashed = player.crashed

    def running(self):
        return self.player.running() and len(self.seconds) < FRAMES

    def look(self):
        frame = self.player.look()
        self.looked = process_time()
        return frame

    def act(self, action):
        self.seconds.append(process_time() - self.looked)
        self.player.act(action)


def frame_seconds(name):
    scenario = scenarios.find(name)
    net, task, world = Network(scenario.table()), scenario.task(), scenario.world(SEED)
    seconds, episode = [], 0
    while len(seconds) < FRAMES:
        task(net, Timed(world.start(episode), seconds))
        episode += 1
    return np.array(seconds)


def main():
    cv2.setNumThreads(1)
    too_slow = False
    for name in ["flappy"] + ["flappy-gym"] * bool(find_spec("flappy_bird_gymnasium")):
        seconds = frame_seconds(name)
        mean, slow = seconds.mean(), np.percentile(seconds, 99)
        print(
            f"{name:<11} {1000 * mean:.2f} ms a frame, 99% within {1000 * slow:.2f} ms: "
            f"{1 / mean:.0f} frames a second (at least {LEAST_RATE})"
        )
        too_slow |= max(mean, slow) > 1 / LEAST_RATE
    return int(too_slow)


if __name__ == "__main__":
    sys.exit(main())
