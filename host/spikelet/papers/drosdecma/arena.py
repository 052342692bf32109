"""The DrosDecMa paper's flight simulator: its patterns, its training and its dilemma."""

from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware.circuits.drosdecma import FULL, GATE_MS, Fly, present
from spikelet_firmware.runtime import Network

from ..evidence import tuned
from ..study import Study, built

Pattern = list[float]
SEEDS = 20
PLAIN, GATED = "drosdecma", "drosdecma-gate"  # the tasks' network, and that of Figs. 3c and 5
GAIN_TUNED = tuned("the gain and the APL loop")
GATE_TUNED = tuned(f"those of {GATED}")
UPRIGHT, INVERTED = (1, 0), (0, 1)
GREEN, BLUE, WHITE = (0, 1, 0), (0, 0, 1), (1, 1, 1)
DILEMMA_TRAINING_CI = 0.8
RASTER_MS = 500  # as in Fig. 5c
INTENSITIES = np.arange(1, 21) / 10
CLOSE = np.isin(INTENSITIES, (0.8, 1.2))
STRONGER = np.sign(1 - INTENSITIES)  # the sign of PI if the more salient cue is followed
STYLES = ("o-", "x--", "+:", "s-", "^-")  # so that curves which coincide all show


def table(cues: int = 5, network: str = PLAIN) -> bytes:
    return built(network, cues=cues)


def pattern(shape: tuple[int, ...], colour: tuple[int, ...], ci: float = 1) -> Pattern:
    """A T's saliences; `ci` is the colour intensity."""
    return [FULL * ci * part for part in colour] + [FULL * part for part in shape]


def trained(seed: int, safe: Pattern, heated: Pattern, network: str = PLAIN) -> Fly:
    fly = Fly(Network(table(network=network), seed))
    fly.train(safe, heated)
    return fly


def trained_on_both(seed: int, ci: float = 1, network: str = PLAIN) -> Fly:
    return trained(seed, pattern(UPRIGHT, GREEN, ci), pattern(INVERTED, BLUE, ci), network)


def dilemma(ci: float) -> tuple[Pattern, Pattern]:
    """The safe shape in the punished colour, and its opposite."""
    return pattern(UPRIGHT, BLUE, ci), pattern(INVERTED, GREEN, ci)


def dilemma_curve(seed: int, circuit: str, da_ms: int, train: bool, network: str) -> list[float]:
    if train:
        fly = trained_on_both(seed, DILEMMA_TRAINING_CI, network)
    else:
        fly = Fly(Network(table(network=network), seed))
    return [fly.preference(*dilemma(ci), circuit, da_ms) for ci in INTENSITIES.tolist()]


def dilemma_curves(
    study: Study, circuit: str, da_ms: int = GATE_MS, train: bool = True, network: str = PLAIN
) -> NDArray[Any]:
    """PI by seed and colour intensity."""
    return _dilemma_curves(study, circuit, da_ms, train, network)


@cache  # several figures show the same curves
def _dilemma_curves(
    study: Study, circuit: str, da_ms: int, train: bool, network: str
) -> NDArray[Any]:
    trial = partial(dilemma_curve, circuit=circuit, da_ms=da_ms, train=train, network=network)
    return np.array(study.over(f"dilemma, {circuit}", trial, study.seeds(SEEDS)))


def first_spikes(net: Network, cues: Pattern, circuit: str) -> NDArray[Any]:
    """Each cue's spikes in the first RASTER_MS, in the central complex or the Kenyon cells."""
    layer, end = "cc_in" if circuit == "linear" else "kc", net.ticks + RASTER_MS
    net.count(layer)
    present(net, [FULL * cue / max(cues) for cue in cues], circuit)
    net.run(end - net.ticks)
    return np.array(net.count(layer))


def draw_curves(axes: Any, intensities: NDArray[Any], curves: dict[str, NDArray[Any]]) -> None:
    """Mean PI, in a band that holds nine seeds in ten."""
    axes.axhline(0, color="0.85", linewidth=0.8)
    for (name, values), style in zip(curves.items(), STYLES, strict=False):
        axes.plot(intensities, values.mean(axis=0), style, label=name, fillstyle="none")
        axes.fill_between(intensities, *np.percentile(values, (5, 95), axis=0), alpha=0.15)
    axes.set(xlabel="colour intensity (CI)", ylabel="preference index (PI)", ylim=(-1.08, 1.08))
