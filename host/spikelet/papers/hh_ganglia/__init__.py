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
from ..study import Claim, Study, changed, judge
from . import flappy, motion, neuron

MARGINS = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1)
CHOICES = 100  # by each network
SPAN = 3  # the best Q is drawn from -SPAN to SPAN
OPEN = (1, 0.75, 0.5, 0.25, 0.1, 0)  # fractions of a conductance that a block leaves


def reproduce(study: Study) -> Iterator[Claim]:
    for experiment in (neuron.reproduce, selection, blocks):
        yield from experiment(study)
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
    **parameters: Any,
) -> list[float]:
    """For each margin, how often a newly drawn network takes the best action.

    Every other action lags by just the margin, and each choice follows the last without a rest.
    """
    parameters = changed(seed=seed, actions=actions, features=1, **parameters)
    net = Network(compile(ganglia_of(model), **parameters))
    ganglia, rng = Ganglia(net), np.random.default_rng(seed)

    def is_right(margin: float) -> bool:
        best, top = rng.integers(actions), rng.uniform(-SPAN, SPAN)
        for action, weight in enumerate(net.weights(PLASTIC)):
            net.add(PLASTIC, top - margin * (action != best) - weight, 0, action)
        return bool(ganglia.decide([1]) == best)

    return [sum(is_right(margin) for _ in range(CHOICES)) / CHOICES for margin in margins]


def selection(study: Study) -> Iterator[Claim]:
    seeds = study.seeds(20)
    cases: dict[str, dict[str, Any]] = {
        "2 actions": {"actions": 2},
        "3 actions": {},
        "6 actions": {"actions": 6},
        "3 actions, contrast 1": {"contrast": 1},
        "3 actions, LIF": {"model": "lif"},
    }
    shares = {
        name: np.mean(study.over(name, partial(right_choices, margins=MARGINS, **keys), seeds), 0)
        for name, keys in cases.items()
    }
    with study.figure("selection", "The quietest GPi is the best action's") as axes:
        for name, share in shares.items():
            axes.semilogx(MARGINS, share, "o-", label=name)
        axes.set(xlabel="margin of the best Q", ylabel="share of right choices", ylim=(0, 1.02))
    two, three, six, plain, lif = (
        dict(zip(MARGINS, share, strict=True)) for share in shares.values()
    )
    total = f"of {len(seeds) * CHOICES:,} choices"
    yield judge(
        "The ganglia choose the best of three actions at a margin of 0.1",
        "Fig. 1",
        f"{three[0.1]:.1%} {total}; of six actions {six[0.1]:.1%}; "
        f"of three with differences not stretched {plain[0.1]:.1%}; "
        f"with LIF neurons {lif[0.1]:.1%}",
        three[0.1] >= 0.95,
        tuned=True,
    )
    yield judge(
        "They tell two actions apart at a margin of 0.02",
        "not tested",
        f"{two[0.02]:.1%} {total}; at 0.01 {two[0.01]:.1%}",
        two[0.02] >= 0.99,
        tuned=True,
    )


def under_block(seed: int, channel: str) -> list[tuple[float, ...]]:
    """The tracking error and the share of right choices, for each of OPEN."""
    blocked: list[dict[str, Any]] = [{channel: part} for part in OPEN]
    return [(neuron.tracking_error(seed, **b), *right_choices(seed, **b)) for b in blocked]


def blocks(study: Study) -> Iterator[Claim]:
    results = {}
    seeds = study.seeds(10)[: 1 if study.quick else None]
    with study.figure("fig9ab", "Fig. 9 A and B: blocked ion channels", 2, 2) as panels:
        for channel, top, bottom in zip(
            ("sodium", "potassium"), panels[:2], panels[2:], strict=True
        ):
            trials = study.over(channel, partial(under_block, channel=channel), seeds)
            results[channel] = errors, shares = np.mean(trials, 0).T
            for part in (1, 0.5, 0):
                keys: dict[str, Any] = {channel: part}
                top.plot(neuron.track(seeds[0], **keys), linewidth=0.8, label=f"{part:.0%} open")
            top.set(title=channel, xlabel="ms", ylabel="decoded sine")
            bottom.plot(OPEN, errors, "o-", label="RMS tracking error")
            bottom.plot(OPEN, shares, "s-", label="right choices of three")
            bottom.set(xlabel="open fraction", ylim=0)
    opened = f"with {', '.join(f'{part:.0%}' for part in OPEN)} open"
    for (channel, (errors, shares)), panel in zip(results.items(), "AB", strict=True):
        yield judge(
            f"A lack of {channel} spoils tracking",
            f"Fig. 9 {panel}",
            f"RMS error {', '.join(f'{one:.3f}' for one in errors)} {opened}",
            errors.max() >= 2 * errors[0],
        )
        yield judge(
            f"A lack of {channel} spoils decisions",
            "section 4.2 C",
            f"right choices {', '.join(f'{one:.0%}' for one in shares)} {opened}",
            shares.min() < 0.95 <= shares[0],
        )
