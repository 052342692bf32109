"""What dopamine and APL each add to the mushroom body (Zhao et al. 2020, Fig. 5)."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware.circuits.amplifier import Amplifier
from spikelet_firmware.circuits.drosdecma import GATE_MS, Fly
from spikelet_firmware.runtime import Network

from ..evidence import Claim, exceeds, judge, with_interval
from ..study import Study
from . import arena
from .arena import CLOSE, GATE_TUNED, GATED, INTENSITIES, RASTER_MS, SEEDS, STRONGER

DA_MS = (10, 70, GATE_MS, 300, 1000)
SCALES = (0.001, 0.1, 1, 10, 1000)
MANNERS = ("non-linear", "apl-only", "linear")
LEAST = (0.5, 1) * 5  # the floor of the two weakest cues in each choice: at 1, three rivals tie
RASTERS = {  # the circuit that runs, and the population shown
    "visual input": ("linear", "visual"),
    "CC input, linear": ("linear", "cc_in"),
    "KC, APL only": ("apl-only", "kc"),
    "KC, non-linear": ("non-linear", "kc"),
}


def reproduce(study: Study) -> Iterator[Claim]:
    for experiment in (apl_only, durations, nine_against_ten, four_cues):
        yield from experiment(study)


def gated_curves(study: Study, circuit: str, da_ms: int = GATE_MS) -> NDArray[Any]:
    return arena.dilemma_curves(study, circuit, da_ms, network=GATED)


def clarity(curves: NDArray[Any]) -> NDArray[Any]:
    """Each seed's PI towards the stronger cue, averaged over CI 0.8 and 1.2."""
    return np.asarray((curves * STRONGER)[:, CLOSE].mean(axis=1))


def worse(these: NDArray[Any], those: NDArray[Any]) -> bool:
    """Lower by at least 0.05, at 95% confidence over paired seeds."""
    return exceeds(those - these, 0.05)


def apl_only(study: Study) -> Iterator[Claim]:
    curves = {manner: gated_curves(study, manner) for manner in MANNERS}
    with study.figure("fig5a", "Fig. 5a: the dilemma without dopamine, and without APL") as axes:
        arena.draw_curves(axes, INTENSITIES, curves)
    both, apl = clarity(curves["non-linear"]), clarity(curves["apl-only"])
    yield judge(
        "APL without dopamine decides worse",
        "unstable (Fig. 5a)",
        f"PI towards the stronger cue {with_interval(apl, 3)}, against {with_interval(both, 3)}",
        worse(apl, both),
        GATE_TUNED,
    )


def durations(study: Study) -> Iterator[Claim]:
    curves = {ms: gated_curves(study, "non-linear", ms) for ms in DA_MS}
    with study.figure("fig5b", "Fig. 5b: the dilemma by how long dopamine lasts") as axes:
        arena.draw_curves(axes, INTENSITIES, {f"{ms} ms": curves[ms] for ms in DA_MS})
    pi = {ms: clarity(curves[ms]) for ms in DA_MS}

    def measured(*lengths: int) -> str:
        parts = (f"{with_interval(pi[ms], 3)} for {ms} ms" for ms in (*lengths, GATE_MS))
        return "PI towards the stronger cue " + ", ".join(parts)

    none = clarity(gated_curves(study, "apl-only"))
    alike = exceeds(pi[70] - pi[GATE_MS], -0.05)
    yield judge(
        "Dopamine for 70 ms does as well as for 100, and better than none",
        "Fig. 5b",
        f"{measured(70)}, {with_interval(none, 3)} for none",
        alike and worse(none, pi[70]),
        GATE_TUNED,
    )
    long = worse(pi[300], pi[GATE_MS]) and worse(pi[1000], pi[GATE_MS])
    claim = "Dopamine for 300 or 1,000 ms does worse"
    yield judge(claim, "Fig. 5b", measured(300, 1000), long, GATE_TUNED)
    claim = "Dopamine for 10 ms does worse"
    yield judge(claim, "Fig. 5b", measured(10), worse(pi[10], pi[GATE_MS]), GATE_TUNED)


class Probed(Network):
    """A network that goes tick by tick, and keeps the time of every spike."""

    def __init__(self, table: bytes, seed: int) -> None:
        super().__init__(table, seed)
        self.times: dict[tuple[str, int], list[int]] = defaultdict(list)

    def run(self, ticks: int) -> None:
        for _ in range(ticks):
            super().run(1)
            self._keep_spikes()

    def first_spike(self, population: str, ticks: int) -> int | None:
        for _ in range(ticks):
            winner = super().first_spike(population, 1)
            self._keep_spikes()
            if winner is not None:
                return winner
        return None

    def _keep_spikes(self) -> None:
        for group in self.machine.populations:
            for neuron in group.spikes():
                self.times[group.compiled.name, neuron].append(self.ticks)


def rasters(seed: int) -> dict[str, list[list[int]]]:
    """Spike times of a colour of salience 9 and a shape of salience 10."""
    current, other = arena.dilemma(0.9)
    nets = {manner: Probed(arena.table(network=GATED), seed) for manner in MANNERS}
    for manner, net in nets.items():
        Fly(net).preference(current, other, manner)
    return {
        name: [
            [tick for tick in nets[manner].times[population, cue] if tick <= RASTER_MS]
            for cue in np.flatnonzero(current).tolist()
        ]
        for name, (manner, population) in RASTERS.items()
    }


def nine_against_ten(study: Study) -> Iterator[Claim]:
    runs = study.over("9 against 10", rasters, study.seeds(SEEDS))
    with study.figure("fig5c", "Fig. 5c: 9 against 10", 2, 2, sharex=True) as panels:
        for panel, (name, trains) in zip(panels, runs[0].items(), strict=True):
            panel.eventplot(trains, colors=("C0", "C3"), linelengths=0.6, linewidths=0.6)
            panel.set_yticks((0, 1), ("9", "10"))
            panel.set(title=name, xlabel="ms", xlim=(0, RASTER_MS))
    counts = np.array([[list(map(len, trains)) for trains in run.values()] for run in runs])
    _, linear, apl, both = counts.mean(axis=0)

    def amplified(spikes: NDArray[Any]) -> bool:
        return bool(spikes[1] > 2 * spikes[0])

    def pair(spikes: NDArray[Any]) -> str:
        return f"{spikes[0]:.1f} against {spikes[1]:.1f}"

    yield judge(
        "The non-linear circuit amplifies 9 against 10, and the linear one does not",
        "Fig. 5c",
        f"spikes in {RASTER_MS} ms: non-linear {pair(both)}, linear {pair(linear)}",
        amplified(both) and not amplified(linear),
        GATE_TUNED,
    )
    yield judge(
        "APL alone thins both trains, and does not amplify",
        "Fig. 5c",
        f"spikes in {RASTER_MS} ms: {pair(apl)}",
        apl.all() and (apl < linear).all() and not amplified(apl),
        GATE_TUNED,
    )


def wins(seed: int, manner: str) -> list[float]:
    """At each scale, how often the largest of four cues is chosen, 10% above the next."""
    amplifier, draw = Amplifier(Network(arena.table(4), seed), manner), np.random.default_rng(seed)

    def won(scale: float, least: float) -> bool:
        cues = draw.permutation([1.1, 1, *draw.uniform(least, 1, 2)]) * scale
        return bool(amplifier.choose(cues.tolist()) == cues.argmax())

    return [sum(won(scale, least) for least in LEAST) / len(LEAST) for scale in SCALES]


def four_cues(study: Study) -> Iterator[Claim]:
    seeds = study.seeds(SEEDS)
    shares = {
        manner: np.mean(study.over(f"four cues, {manner}", partial(wins, manner=manner), seeds), 0)
        for manner in MANNERS
    }
    with study.figure("four-cues", "Four cues, the largest 10% above the next") as axes:
        for (manner, values), style in zip(shares.items(), arena.STYLES, strict=False):
            axes.semilogx(SCALES, values, style, label=manner, fillstyle="none")
        axes.set(xlabel="overall scale", ylabel="share won by the largest", ylim=(0, 1.05))
    sharp = shares["non-linear"]
    yield judge(
        "Of four cues, one that is 10% above the next wins at any scale",
        "with a great probability (Fig. 3c)",
        f"{sharp.min():.1%} of {len(seeds) * len(LEAST)} choices "
        f"at the worst scale from {SCALES[0]} to {SCALES[-1]:,}; "
        f"APL only {shares['apl-only'].mean():.1%}, linear {shares['linear'].mean():.1%}",
        sharp.min() >= 0.95,
        arena.GAIN_TUNED,
    )
