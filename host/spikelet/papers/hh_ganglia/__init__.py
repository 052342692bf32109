"""The experiments of Wang, Zeng and Xu (2016). Here: action selection and ion-channel blocks."""

import tomllib
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from spikelet_firmware.circuits.ganglia import PLASTIC, Ganglia
from spikelet_firmware.runtime import Network

from ...compiler import compile
from ...spec import Spec
from ...spec.files import find
from ..evidence import CONTROL, OURS, Claim, exceeds, judge, tuned, with_interval
from ..lesions import INTACT, Cut, each_population, take_away
from ..study import Study, built, changed
from . import flappy, motion, neuron

MARGINS = (0.02, 0.1)
CHOICES = 50  # by each network
SPAN = 3  # the best Q is drawn from -SPAN to SPAN
OPEN = (1, 0.5, 0.1, 0)  # fractions of a conductance that a block leaves
SELECTION_TUNED = tuned("the striatum's inhibition, and the times")


def reproduce(study: Study) -> Iterator[Claim]:
    for experiment in (neuron.reproduce, selection, blocks):
        yield from experiment(study)
    cuts = each_population(built("hh-ganglia"))
    take_away(study, cuts, lesioned_choices, ["right choices of three"], 4)
    yield from motion.reproduce(study)
    yield from flappy.reproduce(study)


def ganglia_of(model: str) -> Spec:
    """The built-in network, with "hh" or "lif" neurons in its nuclei."""
    written = tomllib.loads(find("hh-ganglia").read_text())
    spec = Spec(written["dt_ms"], written["seed"], **written["parameters"])
    for name, keys in written["populations"].items():
        spec.population(name, **keys)
    for name, keys in written["ensembles"].items():
        spec.ensemble(name, **keys | {"model": model})
    for kind, add in ("projections", spec.projection), ("connections", spec.connection):
        for keys in written[kind]:
            add(keys.pop("from"), keys.pop("to"), **keys)
    return spec


def right_choices(
    seed: int,
    margins: tuple[float, ...] = (0.1,),
    actions: int = 3,
    model: str = "hh",
    cut: Cut = INTACT,
    **parameters: Any,
) -> list[float]:
    """For each margin, how often a newly drawn network takes the best action.

    Every other action lags by just the margin, and each choice follows the last without a rest.
    """
    parameters = changed(seed=seed, actions=actions, features=1, **parameters)
    net = cut.applied(Network(compile(ganglia_of(model), **parameters)))
    ganglia, rng = Ganglia(net), np.random.default_rng(seed)

    def is_right(margin: float) -> bool:
        best, top = rng.integers(actions), rng.uniform(-SPAN, SPAN)
        for action, weight in enumerate(net.weights(PLASTIC)):
            net.add(PLASTIC, top - margin * (action != best) - weight, 0, action)
        return bool(ganglia.decide([1]) == best)

    return [sum(is_right(margin) for _ in range(CHOICES)) / CHOICES for margin in margins]


def lesioned_choices(cut: Cut, seed: int) -> list[float]:
    return right_choices(seed, cut=cut)


def selection(study: Study) -> Iterator[Claim]:
    cases: dict[str, dict[str, Any]] = {
        "3 actions": {},
        "2 actions": {"actions": 2},
        "6 actions": {"actions": 6},
        "3 actions, LIF": {"model": "lif"},
    }
    seeds = study.seeds(6)
    shares = {
        name: np.array(study.over(name, partial(right_choices, margins=MARGINS, **keys), seeds)).T
        for name, keys in cases.items()
    }
    with study.figure("selection", "GPi releases the best action") as axes:
        for name, share in shares.items():
            axes.semilogx(MARGINS, share.mean(axis=1), "o-", label=name)
        axes.set(xlabel="margin of the best Q", ylabel="share of right choices", ylim=(0, 1.02))
    three, two, six, lif = (100 * share for share in shares.values())
    yield judge(
        "The ganglia choose the best of three actions at a margin of 0.1",
        "Fig. 1",
        f"{with_interval(three[-1])}% of {len(seeds) * CHOICES} choices; "
        f"with LIF neurons {with_interval(lif[-1])}%; "
        f"of two at a margin of {MARGINS[0]} {with_interval(two[0])}%",
        three[-1].mean() >= 95,
        SELECTION_TUNED,
    )
    yield judge(
        "They choose the best of six at that margin",
        OURS,
        f"{with_interval(six[-1])}% of {len(seeds) * CHOICES} choices",
        six[-1].mean() >= 95,
        SELECTION_TUNED,
    )


def under_block(seed: int, channel: str) -> list[tuple[float, ...]]:
    """The tracking error and the share of right choices, for each of OPEN."""
    blocked: list[dict[str, Any]] = [{channel: part} for part in OPEN]
    return [(neuron.tracking_error(seed, **b), *right_choices(seed, **b)) for b in blocked]


def blocks(study: Study) -> Iterator[Claim]:
    results = {}
    seeds = study.seeds(4, quick=2)
    with study.figure("fig9ab", "Fig. 9 A and B: blocked ion channels", 2, 2) as panels:
        for channel, top, bottom in zip(
            ("sodium", "potassium"), panels[:2], panels[2:], strict=True
        ):
            trials = study.over(channel, partial(under_block, channel=channel), seeds)
            results[channel] = np.transpose(trials)  # [measure, open fraction, seed]
            errors, shares = results[channel].mean(axis=2)
            for part in (1, 0.5, 0):
                keys: dict[str, Any] = {channel: part}
                top.plot(neuron.track(seeds[0], **keys), linewidth=0.8, label=f"{part:.0%} open")
            top.set(title=channel, xlabel="ms", ylabel="decoded sine")
            bottom.plot(OPEN, errors, "o-", label="RMS tracking error")
            bottom.plot(OPEN, shares, "s-", label="right choices of three")
            bottom.set(xlabel="open fraction", ylim=0)
    for (channel, (errors, shares)), panel in zip(results.items(), "AB", strict=True):
        # A whole block silences or wrecks the neuron, so only a partial one is a test.
        yield judge(
            f"A partial lack of {channel} spoils tracking",
            f"Fig. 9 {panel}",
            "RMS error " + _by_opening(errors, 3),
            any(exceeds(error - 2 * errors[0]) for error in errors[1:-1]),
            CONTROL,
        )
        yield judge(
            f"A partial lack of {channel} spoils decisions",
            "section 4.2 C",
            "share of right choices " + _by_opening(shares, 2),
            any(exceeds(shares[0] - share, 0.05) for share in shares[1:-1]),
            flappy.RELEASE_TUNED,
        )


def _by_opening(values: Any, digits: int) -> str:
    listed = ", ".join(with_interval(row, digits) for row in values)
    return f"{listed} with {', '.join(f'{part:.0%}' for part in OPEN)} open"
