"""The DrosDecMa paper's flights with conflicting cues (Figs. 2 and 3)."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware.runtime import Network
from spikelet_firmware.tasks import obstacle_conflict, window, window_conflict

from ...simulation.scenarios import find
from ...worlds.drone.obstacle import ObstacleWorld
from ...worlds.drone.window import CORNER_NAMES, WindowWorld
from ..evidence import CONTROL, Claim, exceeds, interval, judge, tally, with_interval
from ..study import Study, built
from .arena import GATE_TUNED, GATED, first_spikes

# Each in the paper's order, best first.
WINDOW_MANNERS = ("non-linear", "linear", "uniform")
OBSTACLE_MANNERS = ("non-linear", "apl-only", "linear")


def reproduce(study: Study) -> Iterator[Claim]:
    for experiment in (window_steps, obstacle_shares, obstacle_flights):
        yield from experiment(study)


def table(task: str) -> bytes:
    return built(str(find(task).network), **find(task).parameters)


class _Watched(Network):
    """Counts the looks that find the window in a corner of the image."""

    in_corner = 0

    def note(self, kind: str, **facts: Any) -> None:
        self.in_corner += kind == "sight" and facts["state"] in window_conflict.CORNERS


def from_each_corner(net: _Watched, manner: str, seed: int) -> list[tuple[int, int, int]]:
    """[corner, (success, steps, steps with two ways to choose from)]"""
    world, rows = WindowWorld(seed), []
    for corner in range(len(CORNER_NAMES)):
        net.in_corner = 0
        window_conflict.run(net, world.start(corner), manner)
        outcome = world.outcome()
        rows.append((outcome["success"], outcome["steps"], net.in_corner))
    return rows


def learn_then_compare(seed: int) -> NDArray[Any]:
    """[lesson, then each manner; corner; measure]. Each manner starts from what was taught."""
    net = _Watched(table("window-conflict"), seed)
    runs = [from_each_corner(net, "uniform", seed)]  # which tries both axes
    learned = net.machine.save()
    for manner in WINDOW_MANNERS:
        net.machine.load(learned)
        runs.append(from_each_corner(net, manner, seed))
    return np.array(runs)


def window_steps(study: Study) -> Iterator[Claim]:
    runs = np.array(study.over("window", learn_then_compare, study.seeds(10, quick=2)))
    lesson = runs[:, 0, :, 1].mean(axis=1)
    success, steps, in_corner = runs[:, 1:].transpose(3, 1, 0, 2)  # each [manner, seed, corner]
    title = "Fig. 2: steps from each corner (mean and 95% interval)"
    with study.figure("fig2", title, 2, 1) as panels:
        for panel, counts, goal in zip(
            panels, (steps, in_corner), ("to the window's centre", "out of the corner"), strict=True
        ):
            _bars(panel, counts, WINDOW_MANNERS, CORNER_NAMES)
            panel.set(ylabel=f"steps {goal}")
    yield judge(
        "The non-linear manner reaches the window in the fewest steps, and the uniform in the most",
        "Fig. 2c: non-linear, linear, uniform",
        f"{_listed(WINDOW_MANNERS, steps.mean(2), 2)} steps, after a uniform lesson of "
        f"{with_interval(lesson)}; {success.sum()} of {success.size} flights get through",
        _rises(steps.mean(2)),
        CONTROL,
    )
    yield judge(
        "It leaves the corner, where the cues conflict, in that order too",
        "Fig. 2d: non-linear, linear, uniform",
        f"{_listed(WINDOW_MANNERS, in_corner.mean(2), 2)} steps",
        _rises(in_corner.mean(2)),
        CONTROL,
    )


def shares_at_first_sight(seed: int) -> NDArray[Any]:
    """[manner, cue from the largest down]: its share of the spikes; none with no obstacle seen."""
    left, right = ObstacleWorld(seed).start(0).look_stereo()
    shares = np.zeros((len(OBSTACLE_MANNERS), len(window.MOVES)))
    if box := obstacle_conflict.see(left, right)["box"]:
        cues = obstacle_conflict.distances(box, left)
        for row, manner in zip(shares, OBSTACLE_MANNERS, strict=True):
            net = Network(built(GATED, cues=len(cues)), seed)
            row[:] = first_spikes(net, cues, manner)[np.argsort(cues)[::-1]]
            row /= max(row.sum(), 1)
    return shares


def obstacle_shares(study: Study) -> Iterator[Claim]:
    shares = np.stack(study.over("four cues", shares_at_first_sight, study.seeds(10)), axis=1)
    with study.figure("fig3", "Fig. 3: four ways round (mean and 95% interval)") as axes:
        _bars(axes, shares, OBSTACLE_MANNERS, ("largest", "second", "third", "smallest"))
        axes.set(xlabel="distance from the obstacle to a border", ylabel="share of the spikes")
    for claim, manners in (
        ("APL alone favours the largest of four distances more than the linear circuit", [1, 2]),
        ("The non-linear circuit favours it more than APL alone", [0, 1]),
    ):
        largest, names = shares[manners, :, 0], tuple(OBSTACLE_MANNERS[i] for i in manners)
        measured = f"share of the spikes: {_listed(names, largest, 2)}"
        yield judge(claim, "Fig. 3c", measured, _rises(-largest), GATE_TUNED)


def past_obstacle(manner: str, seed: int) -> tuple[bool, int, bool]:
    world = ObstacleWorld(seed)
    obstacle_conflict.run(Network(table("obstacle-conflict"), seed), world.start(0), manner)
    outcome = world.outcome()
    return outcome["success"], outcome["steps"], outcome["collided"]


def obstacle_flights(study: Study) -> Iterator[Claim]:
    runs, reports, seeds = [], [], study.seeds(10, quick=1)
    for manner in ("non-linear", "linear"):
        flights = study.over(f"obstacle, {manner}", partial(past_obstacle, manner), seeds)
        runs.append(np.array(flights).T)
        success, steps, collided = runs[-1]
        reports.append(
            f"{manner} {tally(success, 'flights')}, "
            f"{with_interval(steps)} moves, {collided.sum()} collisions"
        )
    (success, steps, _), (_, linear_steps, _) = runs
    yield judge(
        "The non-linear circuit takes the drone round an obstacle, in fewer moves than the linear",
        "Fig. 3b",
        "; ".join(reports),
        success.mean() >= 0.95 and exceeds(linear_steps - steps),
        CONTROL,
    )


def _rises(values: NDArray[Any]) -> bool:
    """Whether each row of [manner, seed] is clearly above the one before, seed by seed."""
    return all(exceeds(high - low) for low, high in pairwise(values))


def _listed(manners: tuple[str, ...], values: NDArray[Any], digits: int) -> str:
    pairs = zip(manners, values, strict=True)
    return ", ".join(f"{manner} {with_interval(row, digits)}" for manner, row in pairs)


def _bars(
    axes: Any, values: NDArray[Any], manners: tuple[str, ...], ticks: tuple[str, ...]
) -> None:
    """`values` is [manner, seed, tick]."""
    x = np.arange(len(ticks))
    for i, (manner, rows) in enumerate(zip(manners, values, strict=True)):
        errors = [interval(column) for column in rows.T]
        axes.bar(x + (i - 1) / 4, rows.mean(0), 1 / 4, yerr=errors, capsize=3, label=manner)
    axes.set_xticks(x, ticks)
    axes.margins(y=0.35)  # room for the legend
