"""Chooses each population's fixed-point format, and rounds its parameters to it."""

import numpy as np

from spikelet_shared import hodgkin_huxley as hh
from spikelet_shared import table
from spikelet_shared.fixed import IZH_FLOOR_Q13, IZH_PEAK_Q13, LIMIT

from ..spec import schema
from ..spec.values import Floats
from .blueprint import FULL_HODGKIN_HUXLEY, Cells, Wires
from .rounding import fitted, nearest, packed, rates, spare_bits

SOURCE_SCALE = 252000  # one spike a tick; it has many divisors, so most periods are exact
HEADROOM = 32  # a LIF neuron's range, in units of the span of its own voltages
MOST_HEADROOM = 128  # however strong its synapses could be all together
FEWEST_STEPS = 16  # from reset to threshold


def compile_population(cells: Cells, incoming: list[Wires]) -> table.Population:
    if cells.model == FULL_HODGKIN_HUXLEY:
        problem = '"hh-full" runs only in the float reference, spikelet.Reference; use "hh"'
        raise cells.error("model", problem)
    population = table.Population(cells.name, cells.model, cells.size)
    initial, parameters = _MODELS[cells.model](cells, incoming, population)
    population.initial = [packed(values) for values in initial]
    population.parameters = [packed(values) for values in parameters]
    scale, limit = population.current_scale, population.drive_limit
    population.bias = packed(fitted(cells, "bias", cells.values["bias"], scale, -limit, limit))
    noise = float(fitted(cells, "noise", cells.noise, scale, 0, 32767 << 4))
    extra = min(spare_bits(noise, 32767), 15)
    population.noise, population.noise_shift = int(noise * 2.0**extra), 14 + extra
    for channel in cells.channels:
        rate, shift = rates(cells, "model", channel.decay)
        population.channels.append((channel.kind, int(rate), int(shift)))
    return population


def _lif(
    cells: Cells, incoming: list[Wires], population: table.Population
) -> tuple[list[Floats], list[Floats]]:
    values = cells.values
    if isinstance(cells.keys, schema.Source):
        scale = float(SOURCE_SCALE)
        population.drive_limit = SOURCE_SCALE
    else:
        scale = lif_scale(cells)
    population.voltage_scale, population.voltage_offset = scale, cells.v_rest
    population.current_scale = scale * cells.gain
    threshold = np.minimum(nearest(values["v_threshold"] * scale), LIMIT + 1)
    reset = nearest(values["v_reset"] * scale)
    if (threshold - reset).min() < FEWEST_STEPS:
        raise cells.error(
            "v_threshold",
            f"is too close to v_reset to tell apart in 31 bits, beside inputs that need a range "
            f"of {LIMIT / scale:g}; weaken the strongest weight, the bias or input_range",
        )
    floor = np.maximum(nearest(values["v_floor"] * scale), -LIMIT)
    leak = rates(cells, "tau_ms", values["leak"])
    parameters = [*leak, threshold, reset, values["subtract"], floor, values["refractory"]]
    return [nearest(values["v_init"] * scale)], parameters


def lif_scale(cells: Cells) -> float:
    """Integer steps per unit of v."""
    return 2.0 ** spare_bits(_reach(cells), LIMIT)


def _reach(cells: Cells) -> float:
    if cells.reach is None:
        # A loop of graded projections comes back here, and finds the range without them.
        cells.reach = _lif_range(cells, [w for w in cells.incoming if not w.keys.graded])
        cells.reach = _lif_range(cells, cells.incoming)
    return cells.reach


def _lif_range(cells: Cells, incoming: list[Wires]) -> float:
    """The largest |v| and |I| to make room for. What goes beyond is clamped, and counted."""
    assert isinstance(cells.keys, schema.IntegrateAndFire)
    own = np.concatenate([cells.values[k] for k in ("v_threshold", "v_reset", "v_init", "v_floor")])
    span = float(np.abs(own[np.isfinite(own)]).max())
    steady = (float(np.abs(cells.values["bias"]).max()) + cells.noise) * cells.gain
    single, together = 0.0, np.zeros(cells.size)
    for wires in incoming:
        channel = cells.channels[wires.channel]
        strengths = np.abs(wires.keys.bounds or wires.weights)
        strongest = float(strengths.max(initial=0)) * channel.gain
        if wires.keys.graded:
            each = strengths.max() if wires.keys.bounds else strengths
            each = np.broadcast_to(each, wires.rows.targets.shape)
            gain = _reach(wires.origin) * channel.gain * cells.gain / channel.decay
            together += np.bincount(wires.rows.targets, each, cells.size) * gain
            continue
        jump = float(cells.kick().max()) if channel.kind == table.DELTA else cells.gain
        single = max(single, strongest * jump)
        fan_in = np.bincount(wires.rows.targets, minlength=cells.size)
        together += fan_in * strongest * cells.gain / channel.decay
    if cells.keys.input_range:
        return max(cells.keys.input_range * cells.gain, 2 * span, steady, single)
    worst = float(together.max())
    if cells.keys.v_threshold is None:
        return max(HEADROOM * span, 4 * steady, worst, 8 * single) or HEADROOM
    return max(HEADROOM * span, 4 * steady, min(worst, MOST_HEADROOM * span), 8 * single)


def _izhikevich(
    cells: Cells, _: list[Wires], population: table.Population
) -> tuple[list[Floats], list[Floats]]:
    values, dt_ms = cells.values, cells.dt_ms
    if dt_ms > 1:
        raise cells.error("model", f"Izhikevich neurons need dt_ms <= 1, not {dt_ms:g}")
    if values["a"].max() * dt_ms > 1:
        raise cells.error("a", f"must be at most 1 / dt_ms = {1 / dt_ms:g}")
    population.current_scale = 0.04 * 2**15
    population.voltage_scale, population.voltage_offset = 0.04 * 2**13, -62.5

    def x_q13(key: str) -> Floats:
        if values[key].min() < -90 or values[key].max() >= 30:
            raise cells.error(key, "must be from -90 to below 30")
        steps = nearest((values[key] + 62.5) * population.voltage_scale)
        return np.clip(steps, IZH_FLOOR_Q13, IZH_PEAK_Q13)

    b_q14 = fitted(cells, "b", values["b"], 2**14, -32767, 32767)
    r_q16 = fitted(cells, "b", values["b"] * values["v_init"], 0.04 * 2**16, -LIMIT, LIMIT)
    d_q16 = fitted(cells, "d", values["d"], 0.04 * 2**16, -LIMIT, LIMIT)
    step = rates(cells, "model", dt_ms / 2 / 4, 512)  # half a tick, from Q15 to Q13
    recovery = rates(cells, "a", values["a"] * dt_ms)
    return [x_q13("v_init"), r_q16], [*step, *recovery, b_q14, x_q13("c"), d_q16]


def _hodgkin_huxley(
    cells: Cells, _: list[Wires], population: table.Population
) -> tuple[list[Floats], list[Floats]]:
    values = cells.values
    population.current_scale = population.voltage_scale = 2.0**8
    rest = [np.array([float(value)]) for value in (0, hh.REST_N, hh.REST_M, hh.REST_H)]
    sodium, potassium = values["sodium"] * hh.SODIUM_Q3, values["potassium"] * hh.POTASSIUM_Q3
    return rest, [nearest(sodium), nearest(potassium), values["refractory"]]


_MODELS = {table.LIF: _lif, table.IZHIKEVICH: _izhikevich, table.HODGKIN_HUXLEY: _hodgkin_huxley}
