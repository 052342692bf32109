"""The games of the Hodgkin-Huxley paper (Figs. 8 and 9 C), and the same agent under gravity."""

from collections.abc import Iterator
from functools import cache, partial
from itertools import count, islice
from typing import Any

import numpy as np

from spikelet_firmware.runtime import Network
from spikelet_firmware.tasks import flappy
from spikelet_shared.errors import SpikeletError

from ...simulation.scenarios import find
from ...worlds.games.flappy import BIRD_LEFT, GOOD_SCORE, FlappyWorld
from ...worlds.games.gym import GymWorld, threshold_scores
from ..evidence import CONTROL, OURS, Claim, judge, tally, tuned
from ..lesions import INTACT, Cut, each_population, take_away
from ..study import Study, built, changed

ATTEMPTS, QUICK_ATTEMPTS, PIPES = 50, 15, 200
SCROLLS, MOVED = (3, 4, 5), 40  # the pipes' speeds, and how far the bird may be from its place
GYM_ATTEMPTS, GYM_JUDGED = 100, 20  # the last attempts are judged
SHORT_GAME = 3  # pipes, for the lesions
RELEASE_TUNED = tuned("GPi's rates, and the level of release")
BLOCKS: dict[str, dict[str, Any]] = {
    "half sodium": {"sodium": 0.5},
    "no sodium": {"sodium": 0},
    "half potassium": {"potassium": 0.5},
    "no potassium": {"potassium": 0},
}


def reproduce(study: Study) -> Iterator[Claim]:
    for experiment in (learning_curve, channel_blocks, gravity):
        yield from experiment(study)
    if not study.quick:
        cuts = [*each_population(built("flappy")), Cut("Q-learning")]
        take_away(study, cuts, lesioned_games, [f"pipes passed, of {SHORT_GAME}"], 8)


def attempts(
    task: str,
    seed: int,
    pipes: int = PIPES,
    learning: bool = True,
    layout: dict[str, int] | None = None,
    **parameters: float,
) -> Iterator[int]:
    """The score of each game, without end, from untrained weights. It plays as `sim` does."""
    options = {f"world.{name}": value for name, value in {"pipes": pipes, **(layout or {})}.items()}
    scenario = find(task, options=options, parameters=changed(**parameters))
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
    good = tally(np.isfinite(firsts))
    if np.isfinite(np.median(firsts)):
        return f"{good}, median attempt {np.median(firsts):g}"
    return f"{good}, best score {max(map(max, runs))}"


def _plot(panel: Any, runs: list[list[int]], title: str) -> None:
    for run in runs:
        panel.plot(1 + np.arange(len(run)), run, ".-", linewidth=0.8)
    panel.axhline(GOOD_SCORE, color="0.5", linestyle=":")
    panel.locator_params(integer=True)
    panel.set(title=title, xlabel="attempt", ylabel="pipes passed")


def elsewhere(seed: int, scroll: int, games: int) -> list[int]:
    bird_x = BIRD_LEFT + int(np.random.default_rng([seed, scroll]).integers(-MOVED, MOVED + 1))
    return until_good(seed, games, layout={"scroll": scroll, "bird_x": bird_x})


def learning_curve(study: Study) -> Iterator[Claim]:
    seeds, games = study.seeds(10, quick=1), QUICK_ATTEMPTS if study.quick else ATTEMPTS
    runs = {
        scroll: study.over(
            f"scroll {scroll}", partial(elsewhere, scroll=scroll, games=games), seeds
        )
        for scroll in (SCROLLS[1:2] if study.quick else SCROLLS)
    }
    trial = partial(until_good, games=games, learning=False)
    frozen = study.over("flappy, learning off", trial, seeds)
    title = "Fig. 8: each seed, to its first good game"
    with study.figure("fig8", title, 1, len(runs) + 1, sharey=True) as panels:
        for panel, (scroll, played) in zip(panels, runs.items(), strict=False):
            _plot(panel, played, f"scroll {scroll}")
        _plot(panels[-1], frozen, "learning off")
    listed = "; ".join(f"at scroll {scroll} {_summary(played)}" for scroll, played in runs.items())
    yield judge(
        f"It learns from pixels to pass more than {GOOD_SCORE} pipes",
        "Fig. 8: after about 50 attempts",
        f"within {games} attempts, with the bird moved by up to {MOVED} px: {listed}; "
        f"learning off: {_summary(frozen)}",
        all(np.isfinite(_first_good(played)).mean() >= 0.8 for played in runs.values())
        and np.isinf(_first_good(frozen)).all(),
        tuned("the rewards and rates"),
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
            CONTROL if name == "no sodium" else RELEASE_TUNED,
        )


def gravity(study: Study) -> Iterator[Claim]:
    claim, paper = "The same agent learns flappy-bird-gymnasium", OURS
    try:
        GymWorld(0)
    except SpikeletError as error:
        yield judge(claim, paper, f"not run: {error}", False, CONTROL)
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
        f"of at most {PIPES} pipes, attempts {games - judged + 1} to {games} pass "
        f"{np.median(means):.1f} on average in the median of {len(seeds)} seeds "
        f"({means.min():.1f} to {means.max():.1f}); a tuned threshold on true state {baseline:.1f}",
        np.median(means) >= 0.8 * baseline,
        tuned("the rewards and rates"),
    )


@cache
def _trained(table: bytes, seed: int) -> bytes:
    """What is learned by the time of three whole short games in a row."""
    net, world, played = Network(table, seed), FlappyWorld(seed, SHORT_GAME), list[int]()
    while sum(played[-3:]) < 3 * SHORT_GAME and len(played) < ATTEMPTS:
        flappy.run(net, world.start(len(played)))
        played.append(world.outcome()["score"])
    return net.machine.save()


def lesioned_games(cut: Cut, seed: int) -> list[float]:
    """A new game, after learning intact. With no population to silence, the cut is the learning."""
    table = find("flappy", parameters=changed()).table()
    net, world = cut.applied(Network(table, seed)), FlappyWorld(seed, SHORT_GAME)
    if cut.silenced or cut == INTACT:
        net.machine.load(_trained(table, seed))
    net.learn(False)
    flappy.run(net, world.start(ATTEMPTS))
    return [world.outcome()["score"]]
