"""Hodgkin-Huxley neurons, full and simplified. `membrane` has their equations in floats."""

from random import Random
from typing import Any, ClassVar

import numpy as np

from spikelet_shared import hodgkin_huxley as hh
from spikelet_shared import table
from spikelet_shared.table import Population

from ..spec.values import Floats, NotNegative
from .base import Cells, Flags, Neurons, Spread, State
from .membrane import Membrane
from .rounding import nearest


class FullHodgkinHuxley(Neurons):
    """C dv/dt = I - 120 sodium m^3 h (v - 115) - 36 potassium n^4 (v + 12) - 0.3 (v - 10.613), with
    v in mV from rest and C = 1. It fires as v rises through 60. Only the reference runs it."""

    NAME = "hh-full"
    CODE = -1  # no table can hold it
    SHARE = 0

    sodium: NotNegative = np.array(1.0)  # the fraction of channels that are not blocked
    potassium: NotNegative = np.array(1.0)

    def fill(self, cells: Cells) -> None:
        cells.values["v_init"] = np.zeros(1)
        for key in ("sodium", "potassium"):
            cells.values[key] = cells.drawn(key)
            if cells.values[key].max() > 1:
                raise cells.error(key, "is the fraction of channels left open, so at most 1")

    def quantise(self, cells: Cells, units: Population) -> tuple[list[Floats], list[Floats]]:
        problem = '"hh-full" runs only in the float reference, spikelet.Reference; use "hh"'
        raise cells.error("model", problem)

    def step(self, cells: Cells, state: State, current: Floats, kick: Floats) -> Flags:
        state.v, fired = _membrane(cells, state).full(state.v, current + kick, cells.dt_ms)
        return fired


class HodgkinHuxley(FullHodgkinHuxley):
    """The same with C = 0.02, and one step of 0.02 ms for each tick of 1 ms. I is held within -8
    to 60. At 60 mV it fires, and v and the gates go back to rest."""

    NAME = "hh"
    TITLE = "hodgkin-huxley"
    CODE = table.HODGKIN_HUXLEY
    STRONG_INPUT = 30.0
    INSTRUCTIONS: ClassVar = {"ev3": 121.6, "pi": 47.8, "pi64": 38.1}
    SHARE = 3

    refractory_ms: NotNegative = np.array(2.0)

    def fill(self, cells: Cells) -> None:
        super().fill(cells)
        if not self.runs_at(cells.dt_ms):
            raise cells.error("model", f'"hh" neurons need dt_ms = 1, not {cells.dt_ms:g}')
        cells.values["refractory"] = cells.refractory_ticks()

    def quantise(self, cells: Cells, units: Population) -> tuple[list[Floats], list[Floats]]:
        values = cells.values
        units.current_scale = units.voltage_scale = 2.0**8
        rest = [np.array([float(value)]) for value in (0, hh.REST_N, hh.REST_M, hh.REST_H)]
        sodium, potassium = values["sodium"] * hh.SODIUM_Q3, values["potassium"] * hh.POTASSIUM_Q3
        return rest, [nearest(sodium), nearest(potassium), values["refractory"]]

    def read_back(self, cells: Cells, units: Population, p: dict[str, Floats]) -> dict[str, Any]:
        return {
            "sodium": p["sodium_q3"] / hh.SODIUM_Q3,
            "potassium": p["potassium_q3"] / hh.POTASSIUM_Q3,
            "refractory_ms": p["refractory"] * cells.dt_ms,
        }

    def step(self, cells: Cells, state: State, current: Floats, kick: Floats) -> Flags:
        free = state.wait == 0
        state.v, fired = _membrane(cells, state).simplified(state.v, current + kick, free)
        state.wait = np.where(fired, cells.values["refractory"], np.maximum(state.wait - 1, 0))
        return fired

    @classmethod
    def random_keys(cls, rng: Random, spread: Spread) -> dict[str, Any]:
        blocks = {key: rng.choice((1, 1, 0, spread(0, 1))) for key in ("sodium", "potassium")}
        return blocks | {"refractory_ms": rng.choice((0, 2, spread(0, 4)))}

    @classmethod
    def runs_at(cls, dt_ms: float) -> bool:
        return dt_ms == 1


def _membrane(cells: Cells, state: State) -> Membrane:
    if not isinstance(state.hidden, Membrane):
        state.hidden = Membrane(cells.size, cells.values["sodium"], cells.values["potassium"])
    return state.hidden
