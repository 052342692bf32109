"""The obstacle experiment of the BDM-SNN paper (section 3.2)."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware.circuits.bdm import DRIVE, Bdm
from spikelet_firmware.runtime import Network

from ...simulation.episodes import simulate
from ...simulation.scenarios import find
from ..evidence import CONTROL, INTERVAL, Claim, exceeds, judge, tally, with_interval
from ..study import Study, changed

STATES = (0, 0, 0, 0, 1, 1, 1, 1)  # at each decision of Fig. 10
PROBE_MS = 200
AREAS = ("strd1", "strd2")
PANELS = (
    ("A: StrD1", "Hz"),
    ("B: StrD2", "Hz"),
    ("C: GPi, action 1", "Hz"),
    ("D: GPi, action 2", "Hz"),
    ("E: SNc/VTA", "reward less punishment spikes"),
    ("F: PM", "action"),
)


def first_flight(seed: int, learning: bool = True) -> tuple[bool, int, bool]:
    result = simulate("obstacle", seed=seed, episodes=1, learning=learning, parameters=changed())
    (flight,) = result["episodes"]
    return flight["success"], flight["steps"], flight["collided"]


def avoidance(study: Study) -> Iterator[Claim]:
    seeds, runs, reports = study.seeds(5, quick=1), [], []
    for name in ("learning", "learning off"):
        trial = partial(first_flight, learning=name == "learning")
        runs.append(np.array(study.over(f"obstacle, {name}", trial, seeds)).T)
        success, moves, collided = runs[-1]
        reports.append(
            f"{name}: {tally(success, 'first flights')}, {with_interval(moves)} moves, "
            f"{collided.sum()} collisions"
        )
    (success, moves, _), (_, aimless, _) = runs
    yield judge(
        "The drone learns to avoid an obstacle, in fewer moves than with learning off",
        "Fig. 9",
        "; ".join(reports),
        success.mean() >= 0.95 and exceeds(aimless - moves),
        CONTROL,
    )


def probe(net: Network, state: int) -> list[float]:
    """StrD1's and StrD2's mean rates, in a copy that is shown a state with VTA and learning off."""
    copy = Network(net.table_bytes)
    copy.machine.load(net.machine.save())
    copy.learn(False)
    copy.lesion("vta")
    copy.inject("dlpfc", DRIVE, state)
    copy.run(int(PROBE_MS / net.dt_ms))
    return [sum(copy.count(area)) / net.size("pm") / PROBE_MS * 1000 for area in AREAS]


def decisions(table: bytes, seed: int) -> NDArray[Any]:
    """[decision, panel], in the course of events that the paper describes.

    Action 1 is whichever the network takes first. It is wrong in state 1 and right in state 2.
    """
    net = Network(table, seed)
    brain, rows, first = Bdm(net), [], None
    for state in STATES:
        striatum = probe(net, state)
        net.count("gpi")  # counts from here
        action = brain.decide(state)
        first = action if first is None else first
        seconds = brain.decision_ticks * net.dt_ms / 1000
        gpi = _by_action(net.count("gpi"), first) / seconds
        net.count("vta")
        brain.reinforce(action is not None and (action == first) == (state == 1))
        reward, punishment = net.count("vta")
        chosen = np.nan if action is None else 1 + (action != first)
        rows.append([*striatum, *gpi, reward - punishment, chosen])
    return np.array(rows)


def _by_action(spikes: list[int], first: int | None) -> NDArray[Any]:
    return np.roll(np.reshape(spikes, (-1, 2)).sum(axis=0), first or 0)


def firing_rates(study: Study) -> Iterator[Claim]:
    trial = partial(decisions, find("obstacle", parameters=changed()).table())
    runs = np.array(study.over("firing rates", trial, study.seeds(30)))
    title = "Fig. 10: firing rates while learning to avoid an obstacle (mean and SD)"
    with study.figure("fig10", title, 3, 2) as panels:
        for panel, values, (name, unit) in zip(panels, runs.T, PANELS, strict=True):
            times = 1 + np.arange(len(STATES))
            panel.errorbar(times, values.mean(1), values.std(1), fmt="o-", capsize=3)
            panel.axvline(STATES.index(1) + 0.5, color="0.5", linestyle=":")
            panel.set(title=name, xlabel="decision (state 2 from the fifth)", ylabel=unit)
    d1, d2, gpi1, gpi2, _, chosen = runs.T  # each [decision, seed]
    switched = (chosen[1:4] == 2).all(axis=0)
    yield judge(
        "After a punishment GPi holds that action back, and PM keeps to the other",
        "Fig. 10 C to F",
        f"GPi faster by {with_interval(gpi1[1] - gpi2[1], 0)} Hz; PM in {tally(switched)}",
        exceeds(gpi1[1] - gpi2[1]) and switched.mean() >= 0.95,
        INTERVAL,
    )
    changes = np.array([d1[1] - d1[0], d2[1] - d2[0], d1[2] - d1[1], d2[2] - d2[1]])
    yield judge(
        "Punishment lowers StrD1's rate and raises StrD2's, and reward does the reverse",
        "Fig. 10 A and B",
        "punished {} and {} Hz, rewarded {} and {} Hz".format(*map(with_interval, changes)),
        all(map(exceeds, changes * [[-1], [1], [1], [-1]])),
        INTERVAL,
    )
