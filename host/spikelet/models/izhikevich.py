"""Izhikevich neurons. `spikelet_shared.fixed` gives their integer formats."""

from random import Random
from typing import Any, ClassVar

import numpy as np

from spikelet_shared import table
from spikelet_shared.fixed import IZH_FLOOR_Q13, IZH_PEAK_Q13, LIMIT
from spikelet_shared.table import Population

from ..spec.values import Floats, NotNegative, Values
from .base import Cells, Flags, Neurons, Spread, State
from .rounding import fitted, nearest, rates, volts


class Izhikevich(Neurons):
    """dv/dt = 0.04 v^2 + 5 v + 140 - u + I, du/dt = a (b v - u); at 30 mV, v = c and u += d."""

    NAME = TITLE = "izhikevich"
    CODE = table.IZHIKEVICH
    STRONG_INPUT = 20.0
    INSTRUCTIONS: ClassVar = {"ev3": 69.8, "pi": 21.5, "pi64": 12.8}
    SHARE = 2

    a: NotNegative = np.array(0.02)
    b: Values = np.array(0.2)
    c: Values = np.array(-65.0)
    d: Values = np.array(8.0)
    v_init: Values = np.array(-65.0)  # u starts at b v

    def fill(self, cells: Cells) -> None:
        cells.values |= {key: cells.drawn(key) for key in ("a", "b", "c", "d", "v_init")}

    def quantise(self, cells: Cells, units: Population) -> tuple[list[Floats], list[Floats]]:
        values, dt_ms = cells.values, cells.dt_ms
        if dt_ms > 1:
            raise cells.error("model", f"Izhikevich neurons need dt_ms <= 1, not {dt_ms:g}")
        if values["a"].max() * dt_ms > 1:
            raise cells.error("a", f"must be at most 1 / dt_ms = {1 / dt_ms:g}")
        units.current_scale = 0.04 * 2**15
        units.voltage_scale, units.voltage_offset = 0.04 * 2**13, -62.5

        def x_q13(key: str) -> Floats:
            if values[key].min() < -90 or values[key].max() >= 30:
                raise cells.error(key, "must be from -90 to below 30")
            steps = nearest((values[key] + 62.5) * units.voltage_scale)
            return np.clip(steps, IZH_FLOOR_Q13, IZH_PEAK_Q13)

        b_q14 = fitted(cells, "b", values["b"], 2**14, -32767, 32767)
        r_q16 = fitted(cells, "b", values["b"] * values["v_init"], 0.04 * 2**16, -LIMIT, LIMIT)
        d_q16 = fitted(cells, "d", values["d"], 0.04 * 2**16, -LIMIT, LIMIT)
        step = rates(cells, "model", dt_ms / 2 / 4, 512)  # half a tick, from Q15 to Q13
        recovery = rates(cells, "a", values["a"] * dt_ms)
        return [x_q13("v_init"), r_q16], [*step, *recovery, b_q14, x_q13("c"), d_q16]

    def read_back(self, cells: Cells, units: Population, p: dict[str, Floats]) -> dict[str, Any]:
        return {
            "a": p["a"] / 2 ** p["a_shift"] / cells.dt_ms,
            "b": p["b_q14"] / 2**14,
            "d": p["d_q16"] / (0.04 * 2**16),
            "v_init": volts(units, units.initial[0]),
            "c": volts(units, p["c_q13"]),
        }

    def step(self, cells: Cells, state: State, current: Floats, kick: Floats) -> Flags:
        """Capping v at 30 before u moves keeps the model from turning chaotic."""
        p, dt, v = cells.values, cells.dt_ms, state.v
        u = v * p["b"] if state.hidden is None else state.hidden
        for _ in range(2):
            slope = 0.04 * v * v + 5 * v + 140 - u + current + kick
            v = np.where(v < 30, np.clip(v + slope * dt / 2, -90, 30), v)
        fired = v >= 30
        state.hidden = u + dt * p["a"] * (p["b"] * v - u) + fired * p["d"]
        state.v = np.where(fired, p["c"], v)
        return fired

    @classmethod
    def random_keys(cls, rng: Random, spread: Spread) -> dict[str, Any]:
        ranges = {"a": (0.01, 1), "b": (-1, 1.9), "c": (-90, -40), "d": (-20, 150)}
        return {key: spread(*ends) for key, ends in ranges.items()}

    @staticmethod
    def hidden_scale(units: Population) -> float:
        return 2 * units.current_scale  # u has one bit more than I
