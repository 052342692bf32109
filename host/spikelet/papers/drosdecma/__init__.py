"""The visual learning experiments of the DrosDecMa paper (Zhao et al. 2020, Fig. 1)."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware.circuits.drosdecma import FLEETING, GAIN, Fly

from ..evidence import (
    CONTROL,
    INTERVAL,
    OURS,
    Claim,
    exceeds,
    interval,
    judge,
    tally,
    tuned,
    with_interval,
)
from ..lesions import INTACT, Cut, each_population, take_away
from ..study import Study
from . import arena, conflict, cues, gate
from .arena import (
    BLUE,
    CLOSE,
    GREEN,
    INTENSITIES,
    INVERTED,
    SEEDS,
    STRONGER,
    UPRIGHT,
    WHITE,
    Pattern,
    pattern,
)

COLOURS = pattern(UPRIGHT, GREEN), pattern(UPRIGHT, BLUE)
SHAPES = pattern(UPRIGHT, WHITE), pattern(INVERTED, WHITE)
FACING = ("green", "blue", "upright", "inverted")
SAFE = np.array([1, -1, 1, -1])  # the right sign of PI when facing each
FADED = np.arange(11) / 10  # the colour intensities of Fig. 1c and d
RULES = (
    Cut("STDP of the memories", ignored="reward"),
    Cut("STDP of visual->kc", parameters={"gain_rate": 0}),
    *(Cut(f"STDP of {name}", frozen=(name,)) for name in FLEETING if name != GAIN),
)


def reproduce(study: Study) -> Iterator[Claim]:
    for experiment in (single_cues, colour_intensity, dilemma, monitor, without_dopamine):
        yield from experiment(study)
    for part in (gate, cues, conflict):
        yield from part.reproduce(study)
    measures = "PI towards the safe pattern", "PI towards the stronger cue of a dilemma"
    cuts = [*each_population(arena.table()), *RULES]
    take_away(study, cuts, plain_and_torn, measures, 10)
    take_away(study, cuts, torn_with_gate, [f"{measures[1]}, in {arena.GATED}"], 10)


def plain_and_torn(cut: Cut, seed: int, network: str = arena.PLAIN) -> list[float]:
    fly, ci = Fly(cut.network(network, seed)), arena.DILEMMA_TRAINING_CI
    patterns = pattern(UPRIGHT, GREEN, ci), pattern(INVERTED, BLUE, ci)
    fly.train(*patterns)
    safe, punished = facing_each(fly, *patterns)
    shape, colour = (fly.preference(*arena.dilemma(ci)) for ci in INTENSITIES[CLOSE].tolist())
    return [(safe - punished) / 2, (shape - colour) / 2]


def torn_with_gate(cut: Cut, seed: int) -> list[float]:
    return plain_and_torn(cut, seed, arena.GATED)[1:]


def without_dopamine(study: Study) -> Iterator[Claim]:
    seeds = study.seeds(5 * SEEDS)
    intact, hurt = (
        np.array(study.over(f"without {cut.name}", partial(plain_and_torn, cut), seeds))[:, 0]
        for cut in (INTACT, Cut("dopamine's rule", parameters={"punishment": 0}))
    )
    yield judge(
        "With the dopamine rule off, it no longer learns",
        OURS,
        f"PI towards the safe pattern {with_interval(hurt, 2)}, against "
        f"{with_interval(intact, 2)}, in {len(seeds)} seeds",
        exceeds(intact, 0.9) and not exceeds(hurt),
        CONTROL,
    )


def facing_each(fly: Fly, first: Pattern, second: Pattern) -> list[float]:
    return [fly.preference(first, second), fly.preference(second, first)]


def after_one_cue(seed: int) -> list[float]:
    by_colour, by_shape = arena.trained(seed, *COLOURS), arena.trained(seed, *SHAPES)
    return facing_each(by_colour, *COLOURS) + facing_each(by_shape, *SHAPES)


def after_two_cues(seed: int) -> list[float]:
    fly = arena.trained_on_both(seed)
    return facing_each(fly, *COLOURS) + facing_each(fly, *SHAPES)


def seeds_where(holds: NDArray[Any]) -> str:
    """`holds` has a row for each seed, and a seed counts if its whole row is true."""
    return tally(holds.reshape(len(holds), -1).all(axis=1))


def single_cues(study: Study) -> Iterator[Claim]:
    one = np.array(study.over("one cue", after_one_cue, study.seeds(SEEDS)))
    two = np.array(study.over("two cues", after_two_cues, study.seeds(SEEDS)))
    with study.figure("fig1ab", "Fig. 1a and b: one cue is tested", 1, 2, sharey=True) as panels:
        for panel, values, title in zip(panels, (one, two), ("that cue", "both cues"), strict=True):
            panel.bar(FACING, values.mean(axis=0), color=("green", "blue", "0.6", "0.6"))
            panel.plot(FACING, values.T, "k.", markersize=3)
            panel.set(title=f"trained on {title}", xlabel="facing", ylim=(-1.08, 1.08))
        panels[0].set_ylabel("preference index (PI)")
    for claim, values, basis in (
        ("Colour alone and shape alone are learned", one, tuned("the memories' rates")),
        ("Colour and shape, trained together, each work alone", two, INTERVAL),
    ):
        means = ", ".join(f"{n} {pi:+.2f}" for n, pi in zip(FACING, values.mean(0), strict=True))
        clear = values * SAFE > 0.9
        measured = f"PI {means}; all beyond 0.9 in {seeds_where(clear)}"
        yield judge(claim, "PI +1 and -1", measured, clear.all(axis=1).mean() >= 0.95, basis)


def with_faded_colours(seed: int) -> list[list[float]]:
    """Training and test share each intensity. The shape test has both Ts in the same colour."""
    rows = []
    for ci in FADED.tolist():
        fly, green = arena.trained_on_both(seed, ci), pattern(UPRIGHT, GREEN, ci)
        colours = facing_each(fly, green, pattern(UPRIGHT, BLUE, ci))
        rows.append(colours + facing_each(fly, green, pattern(INVERTED, GREEN, ci)))
    return rows


def colour_intensity(study: Study) -> Iterator[Claim]:
    values = np.array(study.over("colour intensity", with_faded_colours, study.seeds(SEEDS)))
    curves = {f"facing {name}": values[:, :, i] for i, name in enumerate(FACING)}
    with study.figure("fig1cd", "Fig. 1c and d: shape and colour as colour fades", 1, 2) as panels:
        arena.draw_curves(panels[0], FADED, dict(list(curves.items())[2:]))
        arena.draw_curves(panels[1], FADED, dict(list(curves.items())[:2]))
    colour, shape = np.split(values * SAFE, 2, axis=2)
    yield judge(
        "Shape is learned whatever the colour intensity",
        "PI +1 and -1 for CI 0 to 1",
        f"weakest mean PI {shape.mean(axis=0).min():.2f}; "
        f"beyond 0.9 throughout in {seeds_where(shape > 0.9)}",
        (shape > 0.9).all(axis=(1, 2)).mean() >= 0.95,
        INTERVAL,
    )
    mean = colour.mean(axis=(0, 2))
    yield judge(
        "Colour is learned from an intensity of 0.1",
        "PI 0 below CI 0.1, and 1 from there",
        f"PI {mean[0]:.2f} at CI 0, {mean[1]:.2f} at 0.1, at least {mean[2:].min():.2f} from 0.2",
        abs(mean[0]) < 0.1 and mean[1:].min() > 0.9,
        tuned("the visual neurons' threshold"),
    )


def close_calls(curves: NDArray[Any]) -> str:
    below, above = (with_interval(column, 3) for column in curves[:, CLOSE].T)
    return f"PI {below} at CI 0.8 and {above} at 1.2"


def dilemma(study: Study) -> Iterator[Claim]:
    """The non-linear fly is the whole model: its conflict monitor picks the circuit."""
    sharp, graded = arena.dilemma_curves(study, "auto"), arena.dilemma_curves(study, "linear")
    naive = arena.dilemma_curves(study, "auto", train=False)
    with study.figure("fig1f", "Fig. 1f: facing the safe shape in the punished colour") as axes:
        curves = {"non-linear": sharp, "linear": graded, "untrained": naive}
        arena.draw_curves(axes, INTENSITIES, curves)
    right = (sharp * STRONGER)[:, STRONGER != 0] > 0
    clear = (sharp * STRONGER)[:, CLOSE]
    yield judge(
        "In the dilemma the non-linear circuit follows the stronger cue, clearly",
        "a sigmoid through CI 1",
        f"{close_calls(sharp)}; both beyond 0.8 in {seeds_where(clear > 0.8)}; "
        f"the right sign from 0.1 to 2 in {seeds_where(right)}",
        clear.mean(axis=0).min() > 0.8 and right.all(axis=1).mean() >= 0.95,
        arena.GAIN_TUNED,
    )
    mean = graded.mean(axis=0)
    step, fit = np.abs(np.diff(mean)).max(), np.corrcoef(INTENSITIES, mean)[0, 1]
    yield judge(
        "The linear circuit's preference is graded",
        "a line through CI 1",
        f"{close_calls(graded)}; from {mean[0]:+.2f} to {mean[-1]:+.2f} "
        f"in steps of at most {step:.2f}; r = {fit:.2f}",
        np.abs(mean[CLOSE]).max() < 0.3 and step < 0.3 and fit < -0.9 and mean[0] > 0 > mean[-1],
        INTERVAL,
    )
    furthest = max(abs(column.mean()) + interval(column) for column in naive.T)
    yield judge(
        "An untrained network has no preference",
        "PI 0",
        f"the interval of PI is within {furthest:.3f} of 0 at every CI",
        furthest < 0.15,
        INTERVAL,
    )


def openings(seed: int) -> list[list[bool]]:
    """Whether the mushroom body opened, in the dilemmas and in as many choices without conflict."""
    fly = arena.trained_on_both(seed, arena.DILEMMA_TRAINING_CI)

    def opened(pair: tuple[Pattern, Pattern]) -> list[bool]:
        fly.choose(*pair)
        first = fly.conflict
        fly.choose(*pair[::-1])
        return [first, fly.conflict]

    return [
        opened(pair)
        for ci in INTENSITIES.tolist()
        for pair in (
            arena.dilemma(ci),
            (pattern(UPRIGHT, GREEN, ci), pattern(INVERTED, BLUE, ci)),
            (pattern(UPRIGHT, GREEN, ci), pattern(UPRIGHT, BLUE, ci)),
            (pattern(UPRIGHT, WHITE, ci), pattern(INVERTED, WHITE, ci)),
        )
    ]


def monitor(study: Study) -> Iterator[Claim]:
    opened = np.array(study.over("conflict monitor", openings, study.seeds(SEEDS)))
    opened = opened.reshape(len(opened), len(INTENSITIES), -1, 2)  # seed, CI, kind of pair, side
    with study.figure("monitor", "Eq. 6: when the mushroom body opens") as axes:
        kinds = {"conflict": "o-", "cues agree": "s-", "colour alone": "x--", "shape alone": "+:"}
        for share, (name, style) in zip(opened.mean(axis=(0, 3)).T, kinds.items(), strict=True):
            axes.plot(INTENSITIES, share, style, label=name, fillstyle="none")
        axes.set(xlabel="colour intensity (CI)", ylabel="share of choices", ylim=(-0.05, 1.05))
    torn, calm = opened[:, :, 0], opened[:, :, 1:]
    yield judge(
        "The monitor opens the mushroom body only on conflict",
        "Eq. 6",
        f"in {torn.sum():,} of {torn.size:,} dilemmas, "
        f"and {calm.sum():,} of {calm.size:,} other choices",
        torn.mean() >= 0.95 and not calm.any(),
        tuned("the memories' bounds, and a test of signs"),
    )
