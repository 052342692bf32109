"""The experiments of the BDM-SNN paper (Zhao, Zeng and Xu 2018)."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware.circuits.bdm import BURST, DIP, DRIVE, Bdm
from spikelet_firmware.runtime import Network
from spikelet_firmware.tasks import window
from spikelet_firmware.tasks.approach import Approach
from spikelet_firmware.vision.gate import gate_finder

from ...compiler import compile
from ...simulation.episodes import simulate
from ...spec import Spec
from ...worlds.drone.window import CORNER_NAMES, WindowWorld
from ..study import Claim, Study, built, changed, interval, judge, with_interval
from .obstacle import avoidance, firing_rates

STATES, ACTIONS = 14, 4
VISITS = 12  # to each state, for each set of right actions
OFC_PATHS = ("mofc->strd1", "mofc->strd2", "lofc->strd1", "lofc->strd2")


def reproduce(study: Study) -> Iterator[Claim]:
    learning = learning_per_state, dopamine_with_stdp, learned_weights
    for experiment in (*learning, flights, avoidance, firing_rates, ofc):
        yield from experiment(study)


def table() -> bytes:
    return built("bdm")


def teach(brain: Bdm, right: NDArray[Any], visits: int = VISITS) -> NDArray[np.bool_]:
    """Visit the states in turn, and reward one action in each. [visit, state]: was it right?"""
    correct = np.zeros((visits, len(right)), bool)
    for visit, state in np.ndindex(correct.shape):
        correct[visit, state] = brain.decide(state) == right[state]
        brain.reinforce(bool(correct[visit, state]))
    return correct


def learn_and_relearn(seed: int) -> NDArray[np.bool_]:
    """[first or second set of right actions, visit, state]"""
    rng = np.random.default_rng(seed)
    brain = Bdm(Network(table(), seed))
    right = rng.integers(ACTIONS, size=STATES)
    changed = (right + rng.integers(1, ACTIONS, STATES)) % ACTIONS
    return np.array([teach(brain, right), teach(brain, changed)])


def learning_per_state(study: Study) -> Iterator[Claim]:
    correct = np.array(study.over("learning per state", learn_and_relearn, study.seeds(100)))
    wrong = (~correct).sum(axis=2)
    with study.figure("learning", "Learning one right action in each of 14 states") as axes:
        axes.plot(np.arange(1, 2 * VISITS + 1), correct.mean(axis=(0, 3)).ravel(), "o-")
        axes.axvline(VISITS + 0.5, color="0.5", linestyle=":", label="the right actions change")
        axes.set(xlabel="visit to the state", ylabel="share of right choices")
    learned = (wrong[:, 0].max(axis=1) <= 3).sum()
    yield judge(
        "Every state is learned within three wrong tries",
        "within three trials",
        f"in {learned} of {len(wrong)} seeds; {wrong[:, 0].mean():.2f} wrong tries on average",
        learned >= 0.95 * len(wrong),
    )
    relearned = correct[:, 1, -3:].all(axis=(1, 2)).sum()
    yield judge(
        "When the right actions change, it relearns",
        "not tested",
        f"all states in {relearned} of {len(wrong)} seeds, "
        f"after {wrong[:, 1].mean():.1f} wrong tries on average",
        relearned >= 0.95 * len(wrong),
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
    shares = np.mean([(signs * w).argmax(axis=2) == right for w, right in runs], axis=(0, 2))
    yield judge(
        "The right action ends with the largest StrD1 and PM weights and the smallest StrD2 one",
        "Fig. 7",
        "in {:.0%} (StrD1), {:.0%} (StrD2) and {:.0%} (PM) of states".format(*shares),
        shares.min() >= 0.9,
    )


def fly(seed: int, **options: Any) -> NDArray[Any]:
    """[flight, (success, steps, shortest)]"""
    episodes = simulate("window", seed=seed, episodes=8, parameters=changed(), **options)[
        "episodes"
    ]
    return np.array([(e["success"], e["steps"], e["shortest"]) for e in episodes], float)


def flights(study: Study) -> Iterator[Claim]:
    success, steps, shortest = np.array(study.over("flights", fly, study.seeds(100))).T
    with study.figure("fig8", "Fig. 8: steps to the window's centre (mean and SD)") as axes:
        for label, first in (("flights 1 to 4", 0), ("flights 5 to 8", 4)):
            some = steps[first : first + 4]
            x = np.arange(4) + first / 30
            axes.errorbar(x, some.mean(1), some.std(1), fmt="s", capsize=4, label=label)
        axes.plot(CORNER_NAMES, shortest[:4].mean(1), "k_", markersize=30, label="shortest")
        axes.set(ylabel="steps", ylim=0)
    ratios = steps / shortest
    yield judge(
        "The drone learns to fly through the window from each corner",
        "Fig. 8",
        f"{success.sum():.0f} of {success.size} flights; the first takes "
        f"{with_interval(ratios[0], 2)} x the shortest path, flights 5 to 8 "
        f"{with_interval(ratios[4:].mean(0), 2)} x",
        success.mean() >= 0.98,
    )
    cases: dict[str, dict[str, Any]] = {
        "learning off": {"learning": False},
        "no striatum": {"lesions": ("strd1", "strd2")},
        "no STN": {"lesions": ("stn",)},
    }
    rates = {
        name: np.array(study.over(name, partial(fly, **options), study.seeds(20)))[..., 0].mean(1)
        for name, options in cases.items()
    }
    gains = [rate - rates["learning off"] for rate in rates.values()]  # seed by seed
    yield judge(
        "Without the STN, or without the striatum, it does no better than chance",
        "without STN the actions are random",
        "flights that succeed: " + ", ".join(f"{r.mean():.1%} {name}" for name, r in rates.items()),
        all(gain.mean() <= interval(gain) for gain in gains),
    )


def hundred_decisions(seed: int, lesions: tuple[str, ...] = ()) -> NDArray[Any]:
    """In the window task. [decision, (ms, StrD1 Hz, StrD2 Hz, mean weight of each OFC path)]"""
    net, world = Network(table(), seed), WindowWorld(seed)
    for area in lesions:
        net.lesion(area)
    rows: list[list[float]] = []

    class Watched(Bdm):
        def decide(self, state: int) -> int | None:
            net.count("strd1"), net.count("strd2")
            action = super().decide(state)
            ms = self.decision_ticks * net.dt_ms
            rates = [sum(net.count(area)) / ACTIONS / ms * 1000 for area in ("strd1", "strd2")]
            rows.append([ms, *rates, *(float(np.mean(net.weights(path))) for path in OFC_PATHS)])
            return action

    episode = 0
    while len(rows) < 100:
        window.fly(Watched(net, window.MARGIN), Approach(net, world.start(episode), gate_finder()))
        episode += 1
    return np.array(rows[:100])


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
    final = weights[-1]
    for area, favoured, other, (more, less) in (
        ("MOFC", "StrD1", "StrD2", final[:2]),
        ("LOFC", "StrD2", "StrD1", final[:1:-1]),
    ):
        claim = f"{area} comes to drive {favoured} more than {other}"
        yield judge(claim, "Fig. 11", f"{more:.3f} against {less:.3f}", more > less, tuned=True)
    yield judge(
        "OFC raises the striatum's firing rates",
        "Fig. 11",
        f"StrD1 {hz[0]:.1f} against {hz_without[0]:.1f} Hz, "
        f"StrD2 {hz[1]:.1f} against {hz_without[1]:.1f} Hz",
        (hz > hz_without).all(),
    )
    yield judge(
        "OFC makes decisions faster",
        "51.4 against 70.6 steps",
        f"{with_interval(ms)} against {with_interval(ms_without)} ms",
        np.mean(ms_without - ms) > interval(ms_without - ms),
        tuned=True,
    )
