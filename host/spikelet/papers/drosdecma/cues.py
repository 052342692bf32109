"""Cue learning and its reversal on a drone, from camera frames (DrosDecMa paper, Fig. 4)."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware.runtime import Network
from spikelet_firmware.tasks import cue_learning

from ...worlds.drone.cues import CueWorld
from ..evidence import INTERVAL, Claim, judge, tally, tuned
from ..study import Study, built

RULES = ("blue punished", "green punished", "blue again")
FLIGHTS, CHOICES = 4, 4  # to a rule, starting at each pattern in turn; and to a flight
SINGLE_CUES = ("green", "blue", "upright", "inverted")
ENOUGH = 0.9  # of seeds


class Trial(NamedTuple):
    wrong: NDArray[Any]  # [rule, flight, pattern]
    safe: NDArray[Any]  # [choice]
    single_cues: NDArray[Any]  # whether each was answered rightly


def table() -> bytes:
    return built("drosdecma")


def trial(seed: int) -> Trial:
    net = Network(table(), seed)

    def flights(count: int, **settings: Any) -> Iterator[dict[str, Any]]:
        world = CueWorld(seed, every=FLIGHTS, **settings)
        for episode in range(count):
            cue_learning.run(net, world.start(episode), **settings)
            yield world.outcome()

    training = list(flights(len(RULES) * FLIGHTS, choices=CHOICES))
    wrong = [list(flight["wrong"].values()) for flight in training]
    safe = [
        not flight["punished"].startswith(colour)
        for flight in training
        for colour in flight["faced"][-CHOICES:]
    ]
    tests = [flight["success"] for flight in flights(len(SINGLE_CUES), phase="test")]
    return Trial(np.reshape(wrong, (len(RULES), FLIGHTS, 2)), np.array(safe), np.array(tests))


def reproduce(study: Study) -> Iterator[Claim]:
    trials = study.over("cue learning", trial, study.seeds(10, quick=2))
    wrong, safe, single_cues = (np.array(part) for part in zip(*trials, strict=True))
    with study.figure("fig4", "Fig. 4: cue learning and two reversals", 1, 2) as (curve, bars):
        for rule, shares in enumerate(np.split(safe.mean(axis=0), len(RULES))):
            choices = 1 + rule * len(shares) + np.arange(len(shares))
            curve.plot(choices, shares, "o-", markersize=3)
            curve.text(choices.mean(), 1.05, RULES[rule], color=f"C{rule}", ha="center", size=8)
        curve.set(xlabel="choice", ylabel="share of right choices", ylim=(-0.05, 1.12))
        bars.bar(SINGLE_CUES, single_cues.mean(axis=0))
        bars.set(xlabel="single cue, after two reversals", ylabel="share of right choices")
    for claim, rules, most in (
        ("The drone learns each pattern within one wrong choice", wrong[:, :1], 1),
        ("It follows each reversal within two wrong choices a pattern", wrong[:, 1:], 2),
    ):
        by_pattern = rules.sum(axis=2)
        learned = (by_pattern <= most).all(axis=(1, 2)) & ~rules[:, :, -2:].any(axis=(1, 2, 3))
        measured = f"{tally(learned)}; {by_pattern.mean():.2f} wrong choices a pattern on average"
        yield judge(
            claim, "Fig. 4", measured, learned.mean() >= ENOUGH, tuned("the memories' rates")
        )
    right = single_cues.all(axis=1)
    yield judge(
        "Colour alone and shape alone are still right after two reversals",
        "Fig. 4f",
        f"all four tests in {tally(right)}",
        right.mean() >= ENOUGH,
        INTERVAL,
    )
