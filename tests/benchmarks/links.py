"""Window flights over MAVLink, in real time: `python -m tests.benchmarks.links [LINK...]`.

A link is one of `LINKS`. A network that has learned for 20 episodes flies 10 times against the
simulated autopilot, from each corner in turn. That takes up to seven minutes a link.
"""

import math
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from spikelet import simulate
from spikelet.worlds.autopilot import Autopilot

FLIGHTS = 10
LINKS = {"good": (math.inf, 0.0), "4hz": (4, 0.15), "2hz": (2, 0.15)}  # and the delay each way


def flights(link, learned):
    with Autopilot(seed=1000, height=7, heading=1) as autopilot:  # each begins where the last ended
        autopilot.most_hz, autopilot.wire.delay_s = LINKS[link]
        return simulate(
            "window",
            seed=1000,
            episodes=FLIGHTS,
            load=learned,
            connect=autopilot.url,
            options={"robot.ceiling_m": 15},
        )["episodes"]


def main(links):
    failed = False
    with TemporaryDirectory() as folder:
        learned = Path(folder, "window.snnw")
        simulate("window", episodes=20, save=learned)
        for link in links:
            outcomes = flights(link, learned)
            through = sum(each["success"] for each in outcomes)
            seconds = sorted(each["seconds"] for each in outcomes)
            stops = [each["safety"] for each in outcomes if each["safety"]]
            print(f"{link}: {through} of {FLIGHTS} through, in {seconds} s; stops: {stops}")
            failed |= through < FLIGHTS
    return failed


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or LINKS))
