"""`python -m tests.benchmarks.faults [FLIGHTS] [FIRST_SEED] [GUARD...]`

Flies the on-board program with random faults, in simulated time, and names each flight that breaks
a rule. With a GUARD of `GUARDS` taken out, it flies until the first that does.
"""

import gc
import sys
from collections import Counter

from tests.campaign.flight import Flight
from tests.campaign.guards import GUARDS
from tests.campaign.plans import plan
from tests.campaign.rules import breaches


def campaign(seeds, stop_at_first=False):
    """Returns how many flights broke a rule."""
    ends, broken = Counter(), 0
    for seed in seeds:
        flight = Flight(plan(seed)).fly()
        ends[flight.stop or ("flew" if flight.engaged_s else "did not engage")] += 1
        if found := breaches(flight):
            broken += 1
            print(*found, flight.plan, repr(flight.error), sep="\n  ", flush=True)
            if stop_at_first:
                break
        if not ends.total() % 100:
            print(f"{ends.total()} flights so far", flush=True)
    print(f"{broken} of {ends.total()} flights broke a rule. Ends: {dict(ends.most_common())}")
    return broken


def main(flights=2000, first=10_000, *guards):
    seeds = range(int(first), int(first) + int(flights))
    gc.set_threshold(100_000)  # a flight keeps all its messages, so collecting is mostly in vain
    unnoticed = 0
    for name in guards:
        print(f"without the guard '{name}':")
        with GUARDS[name]:
            unnoticed += not campaign(seeds, stop_at_first=True)
    return bool(unnoticed if guards else campaign(seeds))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
