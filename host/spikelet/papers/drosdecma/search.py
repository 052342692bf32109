"""How common Fig. 5's effects of dopamine and APL are, among other weights and rates."""

from functools import cache, partial

import numpy as np

from spikelet_firmware.circuits.drosdecma import GATE_MS

from ..study import Study, changed, changing
from . import arena

SETTINGS = 150
RANGES = {  # drawn evenly on a log scale
    "gain_start": (7, 14),
    "gain_rate": (0.2, 2),
    "kc_to_apl": (5, 24),
    "apl_to_kc": (20, 120),
    "apl_ms": (12, 40),
    "apl_rate": (0.0001, 0.01),
    "gate_rate": (0.002, 0.1),
}


def effects(seed: int) -> dict[str, bool]:
    """Of one drawn setting, in the dilemmas at CI 0.8 and 1.2."""
    rng = np.random.default_rng(seed)
    drawn = {name: float(np.exp(rng.uniform(*np.log(ends)))) for name, ends in RANGES.items()}
    with changing(changed(**drawn)):
        fly = arena.trained_on_both(seed, arena.DILEMMA_TRAINING_CI)

    def clarity(circuit: str, da_ms: int = GATE_MS) -> float:
        facing = partial(fly.preference, circuit=circuit, da_ms=da_ms)
        return (facing(*arena.dilemma(0.8)) - facing(*arena.dilemma(1.2))) / 2

    both, apl, short = clarity("non-linear"), clarity("apl-only"), clarity("non-linear", 10)
    return {
        "decides": both > 0.8,
        "apl_worse": apl < both - 0.1,
        "apl_flat": apl < 1 / 3,  # the stronger cue has under twice the spikes
        "short_worse": short < both - 0.1,
    }


@cache
def _deciding(study: Study) -> list[dict[str, bool]]:
    found = study.over("other settings", effects, study.seeds(SETTINGS, quick=1))
    return [setting for setting in found if setting["decides"]]


def summary(study: Study, effect: str) -> str:
    settings = _deciding(study)
    count = sum(setting[effect] for setting in settings)
    return f"it holds in {count} of {len(settings)} random settings that decide well"
