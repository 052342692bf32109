"""A projection in the float reference: delivery, STDP, eligibility and rewards."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from spikelet_shared.exact_stdp import FADED

from ..compiler.learning import PAIRINGS
from ..models.base import Flags, Wires
from ..spec.values import Floats


class _Trace:
    def __init__(self, size: int, tau_ticks: float, window: int, nearest: bool) -> None:
        self.values, self.times = np.zeros((2, size))
        self.tau_ticks, self.window, self.nearest = tau_ticks, window, nearest

    def at(self, tick: int) -> Floats:
        age = tick - self.times
        return np.asarray(self.values * np.exp(-age / self.tau_ticks) * (age < self.window))

    def mark(self, fired: Flags, tick: int) -> None:
        self.values[fired] = 1 if self.nearest else 1 + self.at(tick)[fired]
        self.times[fired] = tick


class Synapses:
    """A row is a source's synapses of one delay, whose spikes arrive together."""

    def __init__(self, wires: Wires, neurons: Mapping[str, Any]) -> None:
        self.wires = wires
        self.source, self.target = neurons[wires.keys.source], neurons[wires.keys.target]
        self.dopamine = neurons[wires.dopamine.name] if wires.dopamine else None
        self.delays, ranks = np.unique(wires.delays.astype(int), return_inverse=True)
        self.rows = wires.rows.sources + ranks * self.source.cells.size
        self.targets = wires.rows.targets
        self.first = np.broadcast_to(wires.weights, self.targets.shape)
        self.weights = self.first.copy()
        self.gain = self.target.cells.channels[wires.channel].gain
        self.traces: Floats | None = None  # of eligibility
        if stdp := wires.keys.stdp:
            rule, rows = (wires.window, stdp.pairing == "nearest"), self.source.cells.size
            self.pre = _Trace(rows * len(self.delays), stdp.tau_plus_ms / wires.dt_ms, *rule)
            self.post = _Trace(self.target.cells.size, stdp.tau_minus_ms / wires.dt_ms, *rule)
            # When each synapse last paired, and when that or a reward last kept it from forgetting.
            self.paired_at, self.used_at = np.zeros((2, len(self.targets)))
            if stdp.eligibility_ms:
                self.traces = np.zeros(len(self.targets))
                self.kept = np.exp(-wires.dt_ms / stdp.eligibility_ms)
                largest = max(abs(stdp.potentiation), abs(stdp.depression))
                self.limit = stdp.eligibility_limit or PAIRINGS * largest

    def deliver(self, tick: int) -> None:
        if self.traces is not None:
            self.traces *= self.kept
        inlet = self.target.inlets[self.wires.channel]
        if self.wires.keys.graded:
            amounts = self.source.state.v[self.rows] * self.weights * self.gain
            inlet += np.bincount(self.targets, amounts, len(inlet))
            return
        arriving = np.concatenate([self.source.history[delay - 1] for delay in self.delays])
        if not arriving.any():
            return
        active = arriving[self.rows]
        inlet += np.bincount(self.targets[active], self.weights[active] * self.gain, len(inlet))
        if stdp := self.wires.keys.stdp:
            self._pair(active * self.post.at(tick)[self.targets], -stdp.depression, tick)
            self.pre.mark(arriving, tick)

    def pair_target_spikes(self, tick: int) -> None:
        if not (stdp := self.wires.keys.stdp):
            return
        fired = self.target.history[0]
        self._pair(fired[self.targets] * self.pre.at(tick)[self.rows], stdp.potentiation, tick)
        self.post.mark(fired, tick)
        if self.dopamine:
            self.reward(float((self.dopamine.history[0] * self.wires.amounts).sum()), tick)
        if self.wires.forget:
            idle = tick - self.used_at >= self.wires.forget
            self.weights[idle] = self.first[idle]

    def reward(self, value: float, tick: int) -> None:
        assert self.traces is not None and self.wires.keys.bounds
        self.weights = np.clip(self.weights + value * self.traces, *self.wires.keys.bounds)
        if value and self.wires.forget:  # it reaches only the traces that a table still has
            recent = self.kept ** (tick - self.paired_at) > 0.5**FADED
            self.used_at[recent & (self.traces != 0)] = tick

    def _pair(self, traces: Floats, amount: float, tick: int) -> None:
        stdp, bounds = self.wires.keys.stdp, self.wires.keys.bounds
        assert stdp and bounds
        changes, (low, high) = traces * amount, bounds
        if stdp.soft_bounds:
            changes *= (high - self.weights if amount > 0 else self.weights - low) / (
                high - low or 1
            )
        if self.traces is None:
            self.weights = np.clip(self.weights + changes, low, high)
        else:
            self.traces = np.clip(self.traces + changes, -self.limit, self.limit)
        self.paired_at[traces > 0] = self.used_at[traces > 0] = tick
