"""Integrate-and-fire neurons, with and without a leak, and the sources that are made of them."""

from random import Random
from typing import Any, ClassVar, Literal

import numpy as np

from spikelet_shared import table
from spikelet_shared.fixed import LIMIT
from spikelet_shared.prng import DRAW_BITS
from spikelet_shared.table import Population

from ..spec.portable import decay
from ..spec.schema import Positive
from ..spec.values import ZERO, Floats, NotNegative, Number, Values
from .base import Cells, Flags, Model, Neurons, Spread, State
from .ranges import COARSE_HEADROOM, narrower_bounds, reach
from .rounding import fitted, nearest, packed, rates, spare_bits, time_constant_ms, volts

SOURCE_SCALE = 252000  # one spike a tick; it has many divisors, so most periods are exact
CHANCES = 1 << DRAW_BITS  # a Poisson source fires on a whole number of this many draws
RATE_TOLERANCE = 0.03
FEWEST_STEPS = 16  # from reset to threshold


class _Integrator(Model):
    """What a table holds as LIF neurons."""

    CODE = table.LIF

    def quantise(self, cells: Cells, units: Population) -> tuple[list[Floats], list[Floats]]:
        values, scale = cells.values, lif_scale(cells)
        units.voltage_scale, units.voltage_offset = scale, cells.v_rest
        units.current_scale = scale * cells.gain
        threshold = np.minimum(nearest(values["v_threshold"] * scale), LIMIT + 1)
        reset = nearest(values["v_reset"] * scale)
        if (threshold - reset).min() < FEWEST_STEPS:
            room = (values["v_threshold"] - values["v_reset"]).min() * COARSE_HEADROOM
            cure = narrower_bounds(cells, room)
            raise cells.error(
                "v_threshold",
                f"is too close to v_reset to tell apart in 31 bits, beside inputs that need a "
                f"range of {LIMIT / scale:g}; "
                + (cure or "weaken the strongest weight, the bias or input_range"),
            )
        floor = np.maximum(nearest(values["v_floor"] * scale), -LIMIT)
        leak = rates(cells, "tau_ms", values["leak"])
        if "fall" in values:
            jump = fitted(cells, "adaptation", values["adaptation"], scale, 0, LIMIT)
            falls = rates(cells, "adaptation_ms", values["fall"])
            units.adaptation = [packed(one) for one in (jump, *falls)]
        parameters = [*leak, threshold, reset, values["subtract"], floor, values["refractory"]]
        return [nearest(values["v_init"] * scale)], parameters

    def step(self, cells: Cells, state: State, current: Floats, kick: Floats) -> Flags:
        p, free = cells.values, state.wait == 0
        v = state.v * (1 - p["leak"]) + (current + kick) * cells.kick()
        v = np.maximum(v, p["v_floor"])
        rise = 0.0 if state.hidden is None else state.hidden * (1 - p["fall"])
        over = v - p["v_threshold"] - rise
        fired = free & (over >= -1e-12)  # ten steps of 0.1 must reach 1
        reset = p["v_reset"] + np.maximum(over, 0) * p["subtract"]
        state.v = np.where(fired, reset, np.where(free, v, state.v))
        state.wait = np.where(fired, p["refractory"], np.maximum(state.wait - 1, 0))
        if "fall" in p:
            state.hidden = rise + fired * p["adaptation"]
        return np.asarray(fired)


class IntegrateAndFire(Neurons, _Integrator):
    """dv/dt = I, per ms. At v >= v_threshold it fires; without a threshold it never does."""

    NAME = "if"

    v_rest: Number = 0.0
    v_threshold: Values | None = None
    v_reset: Values | None = None  # default: v_rest
    v_init: Values | None = None  # default: v_rest
    v_floor: Values | None = None
    reset: Literal["to-value", "subtract"] = "to-value"  # subtract keeps the overshoot
    refractory_ms: NotNegative = ZERO
    input_range: Positive | None = None  # the largest |I| to make room for
    adaptation: NotNegative = ZERO  # what a spike adds to the threshold
    adaptation_ms: NotNegative | None = None  # the time constant with which that decays

    def fill(self, cells: Cells) -> None:
        rest = cells.v_rest = self.v_rest
        defaults = {"v_threshold": np.inf, "v_reset": rest, "v_init": rest, "v_floor": -np.inf}
        values = cells.values
        values |= {key: cells.drawn(key, default) - rest for key, default in defaults.items()}
        if (values["v_reset"] >= values["v_threshold"]).any():
            key = "v_threshold" if self.v_reset is None else "v_reset"
            raise cells.error(key, "v_reset must be below v_threshold")
        values["subtract"] = np.array([float(self.reset == "subtract")])
        values["refractory"] = cells.refractory_ticks()
        values["leak"], cells.gain = np.zeros(1), cells.dt_ms
        values["adaptation"] = cells.drawn("adaptation")
        if values["adaptation"].any():
            if self.adaptation_ms is None or self.v_threshold is None:
                raise cells.error(
                    "adaptation", "needs a v_threshold, and adaptation_ms for its decay"
                )
            values["fall"] = decay(cells.dt_ms, cells.drawn("adaptation_ms"))

    def read_back(self, cells: Cells, units: Population, p: dict[str, Floats]) -> dict[str, Any]:
        steps = {f"v_{name}": p[name] for name in ("threshold", "reset", "floor")}
        steps = {"v_init": np.array(units.initial[0]), **steps}
        kept = {"refractory_ms": p["refractory"] * cells.dt_ms}
        if units.adaptation:
            jump, fall, shift = (np.array(one, float) for one in units.adaptation)
            kept["adaptation"] = jump / units.voltage_scale
            kept["adaptation_ms"] = time_constant_ms(cells.dt_ms, fall / 2**shift)
        return kept | {key: volts(units, one) for key, one in steps.items()}

    def strong_input(self, cells: Cells) -> Any:
        threshold = cells.values["v_threshold"]
        span = np.where(np.isfinite(threshold), 3 * np.abs(threshold), 1.0)
        strong = np.where(cells.values["leak"] > 0, span, span / 30)  # without a leak, I is per ms
        return np.minimum(strong, self.input_range or np.inf)

    @classmethod
    def random_keys(cls, rng: Random, spread: Spread) -> dict[str, Any]:
        threshold = rng.choice((None, spread(1, 15), spread(1, 15)))
        return {
            "v_threshold": threshold,
            "adaptation": rng.choice((0, 0, spread(0, 100))) if threshold else 0,
            "adaptation_ms": spread(0, 300),
            "v_reset": spread(-10, 0),
            "v_init": spread(-20, 20),
            "v_floor": rng.choice((None, spread(-15, 0))),
            "reset": rng.choice(("to-value", "subtract")),
            "refractory_ms": rng.choice((0, spread(0, 4))),
        }


class Lif(IntegrateAndFire):
    """tau dv/dt = v_rest - v + I, solved exactly with I held over each tick."""

    NAME = TITLE = "lif"
    INSTRUCTIONS: ClassVar = {"ev3": 41.3, "pi": 13.8, "pi64": 6.6}
    SHARE = 2

    tau_ms: NotNegative

    def fill(self, cells: Cells) -> None:
        super().fill(cells)
        cells.values["leak"], cells.gain = decay(cells.dt_ms, cells.drawn("tau_ms")), 1.0

    def read_back(self, cells: Cells, units: Population, p: dict[str, Floats]) -> dict[str, Any]:
        tau_ms = time_constant_ms(cells.dt_ms, p["leak"] / 2 ** p["leak_shift"])
        return {"tau_ms": tau_ms, **super().read_back(cells, units, p)}

    @classmethod
    def random_keys(cls, rng: Random, spread: Spread) -> dict[str, Any]:
        tau_ms = rng.choice((0, spread(1, 30), spread(1, 500)))
        return {"tau_ms": tau_ms, **super().random_keys(rng, spread)}


class Source(_Integrator):
    """Fires at rate_hz plus its input, in spikes per tick: evenly, or as a Poisson process."""

    NAME = "source"

    rate_hz: NotNegative = ZERO
    pattern: Literal["regular", "poisson"] = "regular"

    def fill(self, cells: Cells) -> None:
        """A regular source sums its rate, and fires at each whole 1. A Poisson source forgets at
        once, and fires whenever its rate plus noise from +-1/2 reaches 1/2."""
        rate = cells.drawn("rate_hz") * cells.dt_ms / 1000
        if rate.max() > 1:
            raise cells.error("rate_hz", f"at most one spike a tick: {1000 / cells.dt_ms:g} Hz")
        poisson = self.pattern == "poisson"
        if poisson and _rate_error(_chances(rate * SOURCE_SCALE), rate) > RATE_TOLERANCE:
            rate = _nearest_chance(cells, rate)
        cells.noise = 0.5 * poisson
        values = {"leak": poisson, "v_threshold": 1 - cells.noise, "subtract": not poisson}
        values |= dict.fromkeys(("v_reset", "v_init", "v_floor", "refractory"), 0.0)
        cells.values = {"bias": rate} | {key: np.array([float(v)]) for key, v in values.items()}

    def quantise(self, cells: Cells, units: Population) -> tuple[list[Floats], list[Floats]]:
        units.drive_limit = SOURCE_SCALE
        return super().quantise(cells, units)

    def read_back(self, cells: Cells, units: Population, p: dict[str, Floats]) -> dict[str, Any]:
        steps = np.array(units.bias, float)
        rate = _chances(steps) / CHANCES if self.pattern == "poisson" else steps / SOURCE_SCALE
        return {"rate_hz": rate * 1000 / cells.dt_ms}

    def strong_input(self, cells: Cells) -> Any:
        return min(0.2 * cells.dt_ms, 1.0)  # 200 Hz

    @classmethod
    def random_keys(cls, rng: Random, spread: Spread) -> dict[str, Any]:
        return {"pattern": rng.choice(("regular", "poisson")), "rate_hz": spread(0, 400)}


def _chances(steps: Floats) -> Floats:
    """On how many of the possible draws a Poisson source with this input fires."""
    return np.asarray(nearest(steps) * CHANCES // SOURCE_SCALE)


def _rate_error(chances: Floats, rate: Floats) -> float:
    return float(np.abs(chances / CHANCES - rate).sum() / (rate.sum() or 1))


def _nearest_chance(cells: Cells, rate: Floats) -> Floats:
    """A chance is rounded down, so a low rate is moved to the middle of its nearest one."""
    chances = nearest(rate * CHANCES)
    if (error := _rate_error(chances, rate)) > RATE_TOLERANCE:
        step_hz = 1000 / cells.dt_ms / CHANCES
        problem = f"is rounded by {error:.0%}, to a multiple of {step_hz:.3g} Hz"
        cells.doubt("rate_hz", f"{problem}; make it larger, or raise dt_ms")
    return np.asarray(nearest((chances + 0.5) * SOURCE_SCALE / CHANCES) / SOURCE_SCALE * (rate > 0))


def lif_scale(cells: Cells) -> float:
    """Integer steps per unit of v."""
    if isinstance(cells.keys, Source):
        return float(SOURCE_SCALE)
    return 2.0 ** spare_bits(reach(cells), LIMIT)
