"""Draws docs/better.png, a robot that learns line-follow: `python -m tests.benchmarks.better`."""

import math

import numpy as np
from matplotlib.figure import Figure

import spikelet
from spikelet.simulation.scenarios import find
from spikelet.worlds.ev3 import rover, tracks

TRACK, SEED, SHOWN_S = "oval", 0, 15
STAGES = {"at first": 0, "after 1 minute": 60, "after 5 minutes": 300}


class Traced(spikelet.RoverWorld):
    def __init__(self):
        super().__init__(SEED, TRACK, seconds=max(STAGES.values()) + SHOWN_S)
        self.trace = []

    def readings(self):
        ahead = rover.EYE_AHEAD_CM * np.array([math.cos(self.heading), math.sin(self.heading)])
        self.trace.append((self.time_s, *(ahead + np.array([self.x, self.y]))))
        return super().readings()


def main():
    scenario, world = find("line-follow"), Traced()
    scenario.task()(spikelet.Network(scenario.table(), SEED), world.start(0))
    trace, floor = np.array(world.trace), tracks.draw(TRACK)
    height, width = np.divide(floor.shape[:2], tracks.PIXELS_PER_CM)
    page = Figure((7.5, 2.5 * height / width + 0.65), layout="constrained")
    page.suptitle(f"The sensor's path in {SHOWN_S} s of simulated driving", fontsize=10)
    for axes, (title, start) in zip(page.subplots(1, len(STAGES)), STAGES.items(), strict=True):
        _, x, y = trace[(start <= trace[:, 0]) & (trace[:, 0] < start + SHOWN_S)].T
        axes.imshow(floor, extent=(0, width, 0, height), alpha=0.25)
        axes.plot(x, y, color="C3", linewidth=1)
        axes.set_title(title, fontsize=10)
        axes.axis("off")
    page.savefig("docs/better.png", dpi=100)


if __name__ == "__main__":
    main()
