"""The experiments of the BDM-SNN paper (Zhao, Zeng and Xu 2018)."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware.circuits.bdm import BURST, DIP, DRIVE, Bdm
from spikelet_firmware.runtime import Network

from ...compiler import compile
from ...spec import Spec
from ..evidence import CONTROL, INTERVAL, OURS, Claim, exceeds, judge, tally, tuned, with_interval
from ..lesions import INTACT, Cut, each_population, take_away
from ..study import Study, built
from . import flights
from .obstacle import avoidance, firing_rates

STATES, ACTIONS = 14, 4
VISITS = 12  # to each state, for each set of right actions
ABOUT_CHANCE = 1 / ACTIONS + 0.1
OFC_PATHS = ("mofc->strd1", "mofc->strd2", "lofc->strd1", "lofc->strd2")
RULES = (
    Cut("dopamine", ignored="scale"),
    Cut("STDP to the striatum", parameters={"striatal_rate": 0}),
    Cut("STDP from OFC", frozen=OFC_PATHS),
    Cut("STDP to PM", frozen=("dlpfc->pm",)),
)


def reproduce(study: Study) -> Iterator[Claim]:
    learning = learning_per_state, dopamine_with_stdp, learned_weights, at_random, indirect
    for experiment in (*learning, flights.reproduce, avoidance, firing_rates, ofc, by_spikes):
        yield from experiment(study)
    cuts = [*each_population(table()), *RULES]
    take_away(study, cuts, right_choices, ["right choices from the fifth visit"], 10)


def table() -> bytes:
    return built("bdm")


def teach(brain: Bdm, right: NDArray[Any], visits: int = VISITS) -> NDArray[np.bool_]:
    """Visit the states in turn, and reward one action in each. [visit, state]: was it right?"""
    correct = np.zeros((visits, len(right)), bool)
    for visit, state in np.ndindex(correct.shape):
        correct[visit, state] = brain.decide(state) == right[state]
        brain.reinforce(bool(correct[visit, state]))
    return correct


def right_choices(cut: Cut, seed: int, network: str = "bdm") -> list[float]:
    """The share of them, once there has been time to try every action."""
    right = np.random.default_rng(seed).integers(ACTIONS, size=STATES)
    return [float(teach(Bdm(cut.network(network, seed)), right, 2 * ACTIONS)[ACTIONS:].mean())]


def learn_and_relearn(seed: int) -> NDArray[np.bool_]:
    """[first or second set of right actions, visit, state]"""
    rng = np.random.default_rng(seed)
    brain = Bdm(Network(table(), seed))
    right = rng.integers(ACTIONS, size=STATES)
    changed = (right + rng.integers(1, ACTIONS, STATES)) % ACTIONS
    return np.array([teach(brain, right), teach(brain, changed)])


def learning_per_state(study: Study) -> Iterator[Claim]:
    correct = np.array(study.over("learning per state", learn_and_relearn, study.seeds(50)))
    wrong = (~correct).sum(axis=2)
    with study.figure("learning", "Learning one right action in each of 14 states") as axes:
        axes.plot(np.arange(1, 2 * VISITS + 1), correct.mean(axis=(0, 3)).ravel(), "o-")
        axes.axvline(VISITS + 0.5, color="0.5", linestyle=":", label="the right actions change")
        axes.set(xlabel="visit to the state", ylabel="share of right choices")
    learned = wrong[:, 0].max(axis=1) <= 3
    yield judge(
        "Every state is learned within three wrong tries",
        "within three trials",
        f"{tally(learned)}; {wrong[:, 0].mean():.2f} wrong tries on average",
        learned.mean() >= 0.95,
        tuned("the weights and their bounds"),
    )
    relearned = correct[:, 1, -3:].all(axis=(1, 2))
    yield judge(
        "When the right actions change, it relearns",
        OURS,
        f"all states in {tally(relearned)}, after {wrong[:, 1].mean():.1f} wrong tries on average",
        relearned.mean() >= 0.95,
        tuned("the bounds"),
    )


def dopamine_with_stdp(study: Study) -> Iterator[Claim]:
    """Fig. 4: one synapse, with a reward at 200 ms."""
    spec = Spec().population("pre", size=1, model="izhikevich", bias=DRIVE)
    spec.population("post", size=1, model="izhikevich")
    rule = {"potentiation": 0.925 * 0.1, "depression": 0.9 * 0.1}
    synapse = {"exponential_ms": 10}
    spec.projection("pre", "post", weight=16, synapse=synapse, bounds=[1, 64], stdp=rule)
    late_spikes, last_weights = [], []
    with study.figure("fig4", "Fig. 4: dopamine with STDP", 1, 2) as (raster, curve):
        for row, (label, factor) in enumerate((("D1", BURST), ("STDP alone", 1), ("D2", DIP))):
            net, spikes, weights = Network(compile(spec)), [], []
            for tick in range(800):
                if tick == 200:
                    net.scale("pre->post", factor)
                if net.first_spike("post", 1) is not None:
                    spikes.append(tick)
                weights.append(net.weights("pre->post")[0])
            raster.eventplot(spikes, lineoffsets=row, linelengths=0.7, color=f"C{row}")
            curve.plot(weights, label=label)
            late_spikes.append(sum(tick >= 200 for tick in spikes))
            last_weights.append(weights[-1])
        raster.set(xlabel="ms", title="postsynaptic spikes", yticks=[])
        curve.axvline(200, color="0.5", linestyle=":")
        curve.set(xlabel="ms", title="weight")
    yield judge(
        "A reward makes the D1 synapse stronger than STDP alone does, and the D2 synapse weaker",
        "Fig. 4",
        "D1, STDP alone, D2: {} / {} / {} spikes; weights {:.1f} / {:.1f} / {:.1f}".format(
            *late_spikes, *last_weights
        ),
        (np.diff(np.array([late_spikes, last_weights])) < 0).all(),
        CONTROL,
    )


def weights_after_learning(seed: int) -> tuple[NDArray[Any], NDArray[Any]]:
    net, right = Network(table(), seed), np.random.default_rng(seed).integers(ACTIONS, size=STATES)
    teach(Bdm(net), right)
    weights = [net.weights(f"dlpfc->{area}") for area in ("strd1", "strd2", "pm")]
    return np.reshape(weights, (3, STATES, ACTIONS)), right


def learned_weights(study: Study) -> Iterator[Claim]:
    runs = study.over("learned weights", weights_after_learning, study.seeds(20))
    with study.figure("fig7", "Fig. 7: weights from DLPFC (x: the right action)", 3, 1) as panels:
        weights, right = runs[0]
        for panel, image, area in zip(panels, weights, ("StrD1", "StrD2", "PM"), strict=True):
            panel.figure.colorbar(panel.imshow(image.T, aspect="auto"))
            panel.plot(range(STATES), right, "rx")
            panel.set(title=area, xlabel="state", ylabel="action", yticks=range(ACTIONS))
    signs = np.reshape([1, -1, 1], (3, 1, 1))
    shares = np.mean([(signs * w).argmax(axis=2) == right for w, right in runs], axis=2).T
    yield judge(
        "The right action ends with the largest StrD1 and PM weights and the smallest StrD2 one",
        "Fig. 7",
        "share of states: {} (StrD1), {} (StrD2), {} (PM)".format(
            *(with_interval(share, 2) for share in shares)
        ),
        all(exceeds(share, 0.9) for share in shares),
        INTERVAL,
    )


def _shares(study: Study, network: str, *cuts: Cut) -> list[NDArray[Any]]:
    """Of right choices by seed, intact and with each cut."""
    trials = {cut.name: partial(right_choices, cut, network=network) for cut in (INTACT, *cuts)}
    return [
        np.ravel(study.over(f"{network} without {name}", trial, study.seeds(20)))
        for name, trial in trials.items()
    ]


def at_random(study: Study) -> Iterator[Claim]:
    cuts = Cut("STN", ("stn",)), Cut("striatum", ("strd1", "strd2"))
    intact, *hurt = shares = _shares(study, "bdm", *cuts)
    yield judge(
        "Without the STN, or without the striatum, it acts at random",
        "without STN the actions are random",
        "right choices of four: {} intact, {} without STN, {} without striatum".format(
            *(with_interval(share, 2) for share in shares)
        ),
        exceeds(intact, ABOUT_CHANCE) and all(exceeds(ABOUT_CHANCE - share) for share in hurt),
        CONTROL,
    )


def after_failures(network: str, cut: Cut, seed: int) -> list[float]:
    """Wrong tries in a state: after its right action changes, and after all have failed once."""
    rng = np.random.default_rng(seed)
    right = rng.integers(ACTIONS, size=STATES)
    other = (right + rng.integers(1, ACTIONS, STATES)) % ACTIONS
    tries = []
    for before, visits in (other, VISITS), (np.full(STATES, -1), ACTIONS):
        brain = Bdm(cut.network(network, seed))
        teach(brain, before, visits)
        tries.append(float((~teach(brain, right)).sum(axis=0).mean()))
    return tries


def indirect(study: Study) -> Iterator[Claim]:
    """One punishment silences an action's StrD1 cell, so only StrD2 can tell it from two.

    In `bdm`, though, OFC drives the striatum during a decision, and makes that cell fire again.
    """
    seeds, cut = study.seeds(10), Cut("StrD2", ("strd2",))
    for network in ("bdm-vta", "bdm"):
        intact, hurt = (
            np.array(study.over(network, partial(after_failures, network, one), seeds)).T
            for one in (INTACT, cut)
        )
        yield judge(
            f"In {network}, unlearning needs the indirect pathway",
            OURS,
            "wrong tries in a state, without StrD2 and with it: {} against {} when the right "
            "action changes, {} against {} once every action has failed".format(
                *(with_interval(row) for pair in zip(hurt, intact, strict=True) for row in pair)
            ),
            all(map(exceeds, hurt - intact)),
            CONTROL,
        )


def wrong_tries(seed: int) -> int:
    """In the worst state, with dopamine from spikes."""
    right = np.random.default_rng(seed).integers(ACTIONS, size=STATES)
    return int((~teach(Bdm(Network(built("bdm-vta"), seed)), right)).sum(axis=0).max())


def by_spikes(study: Study) -> Iterator[Claim]:
    learned = np.array(study.over("dopamine from spikes", wrong_tries, study.seeds(100))) <= 3
    claim = "With dopamine from VTA's spikes, every state is learned within three wrong tries"
    yield judge(claim, OURS, tally(learned), learned.mean() >= 0.9, tuned("dopamine's steps"))
    intact, hurt = _shares(study, "bdm-vta", Cut("VTA", ("vta",)))
    yield judge(
        "A lesion of VTA then stops the learning",
        OURS,
        f"right choices of four: {with_interval(hurt, 2)}, against {with_interval(intact, 2)}",
        exceeds(intact, ABOUT_CHANCE) and exceeds(ABOUT_CHANCE - hurt),
        CONTROL,
    )


def hundred_decisions(seed: int, lesions: tuple[str, ...] = ()) -> NDArray[Any]:
    """[decision, (ms, StrD1 Hz, StrD2 Hz, mean weight of each OFC path)], in random states."""
    net, rng = Network(table(), seed), np.random.default_rng(seed)
    for area in lesions:
        net.lesion(area)
    brain, right, rows = Bdm(net), rng.integers(ACTIONS, size=STATES), []
    for state in rng.integers(STATES, size=100).tolist():
        net.count("strd1"), net.count("strd2")
        action = brain.decide(state)
        ms = brain.decision_ticks * net.dt_ms
        rates = [sum(net.count(area)) / ACTIONS / ms * 1000 for area in ("strd1", "strd2")]
        rows.append([ms, *rates, *(float(np.mean(net.weights(path))) for path in OFC_PATHS)])
        brain.reinforce(action == right[state])
    return np.array(rows)


def ofc(study: Study) -> Iterator[Claim]:
    without_ofc = partial(hundred_decisions, lesions=("mofc", "lofc"))
    intact = np.array(study.over("with OFC", hundred_decisions, study.seeds(20)))
    lesioned = np.array(study.over("without OFC", without_ofc, study.seeds(20)))
    weights = intact.mean(axis=0)[:, 3:]
    (ms, *rates), (ms_without, *rates_without) = intact.mean(1).T[:3], lesioned.mean(1).T[:3]
    hz, hz_without = np.mean(rates, axis=1), np.mean(rates_without, axis=1)
    with study.figure("fig11", "Fig. 11: the orbitofrontal cortex", 2, 2) as panels:
        for i, path in enumerate(OFC_PATHS):
            panels[1 - i // 2].plot(weights[:, i], label=path)
            panels[1 - i // 2].set(xlabel="decision", ylabel="mean weight")
        for i, area in enumerate(("StrD1", "StrD2")):
            panels[2 + i].bar(["without OFC", "with OFC"], [hz_without[i], hz[i]], color=["r", "k"])
            panels[2 + i].set_ylabel(f"{area} of the present state (Hz)")
    final = intact[:, -1, 3:].T  # [path, seed]
    for area, favoured, other, (more, less) in (
        ("MOFC", "StrD1", "StrD2", final[:2]),
        ("LOFC", "StrD2", "StrD1", final[:1:-1]),
    ):
        claim = f"{area} comes to drive {favoured} more than {other}"
        measured = f"weight {more.mean():.3f}, ahead by {with_interval(more - less, 3)}"
        yield judge(claim, "Fig. 11", measured, exceeds(more - less), tuned("OFC's weights"))
    gains = np.subtract(rates, rates_without)
    yield judge(
        "OFC raises the striatum's firing rates",
        "Fig. 11",
        f"StrD1 by {with_interval(gains[0])} Hz, StrD2 by {with_interval(gains[1])} Hz",
        all(map(exceeds, gains)),
        CONTROL,
    )
    yield judge(
        "OFC makes decisions faster",
        "51.4 against 70.6 steps",
        f"{with_interval(ms)} against {with_interval(ms_without)} ms",
        exceeds(ms_without - ms),
        tuned("OFC's weights"),
    )
