"""What a flight asks of its drone: calls of its methods, as (name, arguments).

Drawing pictures would cost ten times the rest. So each built-in task flies once in its own world,
with its network and its camera, and the campaign repeats what it asked for.
"""

import itertools
import math
import random
from functools import cache

from spikelet.simulation.scenarios import find
from spikelet_firmware.runtime import Network

METHODS = ("move", "glide", "fly", "turn")
MOST_CALLS = 70


class Tape:
    def __init__(self, flight):
        self._flight, self.calls = flight, []

    def running(self):
        return len(self.calls) < MOST_CALLS and self._flight.running()

    def __getattr__(self, name):
        def call(*values, **named):
            self.calls.append((name, values, named))
            return getattr(self._flight, name)(*values, **named)

        return call if name in METHODS else getattr(self._flight, name)


@cache
def recorded(task):
    scenario = find(task)
    tape = Tape(scenario.world(0).start(0))
    scenario.task()(Network(scenario.table()), tape)
    return tape.calls


def calls(plan, drone):
    """Without end. Besides the built-in tasks, there are some that make for the limits."""
    rng, limits = random.Random(plan.seed), plan.settings
    floor, ceiling = limits.get("floor_m", 0.5), limits.get("ceiling_m", 5)
    if plan.task in ("ahead", "up", "down", "hover"):
        way = {"ahead": (5, 0, 0), "up": (0, 0, 5), "down": (0, 0, -5), "hover": ()}[plan.task]
        yield from itertools.repeat(("fly", way, {}))
    while plan.task == "dash":  # as fast as it may
        velocity = [rng.gauss(0, 5), rng.gauss(0, 5), rng.choice((0, 0, 0.3, 3)) * rng.gauss(0, 1)]
        yield from [("fly", (*velocity, rng.choice((0, 0, 40))), {})] * rng.randint(10, 50)
    while plan.task == "roam":  # to the very edges
        told, angle = drone.telemetry(), rng.uniform(0, math.tau)
        reach = rng.choice((0, 0.3, 0.98)) * limits.get("radius_m", 10)
        way = reach * math.cos(angle) - told.forward, reach * math.sin(angle) - told.right
        yield "move", (*way, rng.choice((floor + 0.1, ceiling - 0.1, 2)) - told.height), {}
    tape = recorded(plan.task)
    yield from itertools.islice(itertools.cycle(tape), rng.randrange(len(tape)), None)
