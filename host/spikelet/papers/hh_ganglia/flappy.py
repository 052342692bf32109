"""The games of the Hodgkin-Huxley paper (Figs. 8 and 9 C), and the same agent under gravity."""

from collections.abc import Iterator
from functools import partial
from itertools import count, islice
from typing import Any

import numpy as np

from spikelet_firmware.runtime import Network
from spikelet_shared.errors import SpikeletError

from ...simulation.scenarios import find
from ...worlds.games.flappy import GOOD_SCORE
from ...worlds.games.gym import GymWorld, threshold_scores
from ..study import Claim, Study, changed, judge

ATTEMPTS, QUICK_ATTEMPTS, PIPES = 50, 15, 200
GYM_ATTEMPTS, GYM_JUDGED = 100, 20  # the last of them
BLOCKS: dict[str, dict[str, Any]] = {
    "half sodium": {"sodium": 0.5},
    "no sodium": {"sodium": 0},
    "half potassium": {"potassium": 0.5},
    "no potassium": {"potassium": 0},
}


def reproduce(study: Study) -> Iterator[Claim]:
    for experiment in (learning_curve, channel_blocks, gravity):
        yield from experiment(study)


def attempts(
    task: str, seed: int, pipes: int = PIPES, learning: bool = True, **parameters: float
) -> Iterator[int]:
    """The score of each game, without end, from untrained weights. It plays as `sim` does."""
    scenario = find(task, options={"world.pipes": pipes}, parameters=changed(**parameters))
    net, world, run = Network(scenario.table(), seed), scenario.world(seed), scenario.task()
    net.learn(learning)
    for episode in count():
        run(net, world.start(episode))
        yield world.outcome()["score"]


def scores(task: str, games: int, seed: int, **options: Any) -> list[int]:
    return list(islice(attempts(task, seed, **options), games))


def until_good(seed: int, games: int = ATTEMPTS, **options: Any) -> list[int]:
    """The scores up to the first game of more than 30 pipes, which is cut short there."""
    played = []
    for score in islice(attempts("flappy", seed, GOOD_SCORE + 1, **options), games):
        played.append(score)
        if score > GOOD_SCORE:
            break
    return played


def _first_good(runs: list[list[int]]) -> list[float]:
    return [len(run) if run[-1] > GOOD_SCORE else np.inf for run in runs]


def _summary(runs: list[list[int]]) -> str:
    firsts = _first_good(runs)
    good = f"{np.isfinite(firsts).sum()} of {len(runs)} seeds"
    if np.isfinite(np.median(firsts)):
        return f"{good}, median attempt {np.median(firsts):g}"
    return f"{good}, best score {max(map(max, runs))}"


def _plot(panel: Any, runs: list[list[int]], title: str) -> None:
    for run in runs:
        panel.plot(1 + np.arange(len(run)), run, ".-", linewidth=0.8)
    panel.axhline(GOOD_SCORE, color="0.5", linestyle=":")
    panel.locator_params(integer=True)
    panel.set(title=title, xlabel="attempt", ylabel="pipes passed")


def learning_curve(study: Study) -> Iterator[Claim]:
    seeds, games = study.seeds(10), ATTEMPTS
    if study.quick:
        seeds, games = seeds[:1], QUICK_ATTEMPTS
    learned = study.over("flappy", partial(until_good, games=games), seeds)
    trial = partial(until_good, games=games, learning=False)
    frozen = study.over("flappy, learning off", trial, seeds)
    with study.figure(
        "fig8", "Fig. 8: each seed, to its first good game", 1, 2, sharey=True
    ) as panels:
        _plot(panels[0], learned, "learning")
        _plot(panels[1], frozen, "learning off")
    yield judge(
        f"It learns from pixels to pass more than {GOOD_SCORE} pipes",
        "Fig. 8: after about 50 attempts",
        f"within {games} attempts: {_summary(learned)}; learning off: {_summary(frozen)}",
        np.isfinite(_first_good(learned)).mean() >= 0.9 and np.isinf(_first_good(frozen)).all(),
        tuned=True,
    )


def channel_blocks(study: Study) -> Iterator[Claim]:
    seeds, games, blocks = study.seeds(5), ATTEMPTS, BLOCKS
    if study.quick:
        seeds, games, blocks = seeds[:1], QUICK_ATTEMPTS, {"no sodium": BLOCKS["no sodium"]}
    runs = {
        name: study.over(f"flappy, {name}", partial(until_good, games=games, **block), seeds)
        for name, block in blocks.items()
    }
    title = "Fig. 9 C: the game with channels blocked"
    with study.figure("fig9c", title, 1, len(runs), sharey=True) as panels:
        for panel, (name, played) in zip(np.ravel(panels), runs.items(), strict=True):
            _plot(panel, played, name)
    for name, played in runs.items():
        yield judge(
            f"With {name} the bird never passes more than {GOOD_SCORE} pipes",
            "Fig. 9 C: several pipes" if "sodium" in name else "cognitive deficits",
            f"it does within {games} attempts in {_summary(played)}",
            np.isinf(_first_good(played)).all(),
        )


def gravity(study: Study) -> Iterator[Claim]:
    claim, paper = "The same agent learns flappy-bird-gymnasium", "not tested"
    try:
        GymWorld(0)
    except SpikeletError as error:
        yield judge(claim, paper, f"not run: {error}", False)
        return
    seeds, games, judged = study.seeds(5), GYM_ATTEMPTS, GYM_JUDGED
    if study.quick:
        seeds, games, judged = seeds[:1], 4, 2
    runs = np.array(study.over("flappy-gym", partial(scores, "flappy-gym", games), seeds))
    fixed = study.over("threshold", partial(threshold_scores, games=judged), seeds)
    means, baseline = runs[:, -judged:].mean(axis=1), np.median(np.mean(fixed, axis=1))
    with study.figure("gym", "The same agent in flappy-bird-gymnasium") as panel:
        played = 1 + np.arange(games)
        panel.plot(played, runs.T, ".", color="0.75")
        panel.plot(played, runs.mean(axis=0), label="mean of the seeds")
        panel.axhline(baseline, color="0.3", linestyle=":", label="threshold on true state")
        panel.set(xlabel="attempt", ylabel="pipes passed")
    yield judge(
        claim,
        paper,
        f"mean score of attempts {games - judged + 1} to {games}: {np.median(means):.1f} for the "
        f"median seed ({means.min():.1f} to {means.max():.1f}); "
        f"a tuned threshold on true state: {baseline:.1f}",
        np.median(means) >= GOOD_SCORE,
        tuned=True,
    )
