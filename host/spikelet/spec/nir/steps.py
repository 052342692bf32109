"""A layer's parameters, as one forward Euler step of its equations.

    I += dt / tau_syn (w_in x - I)        v += dt / tau (v_leak - v + r I)

That is the step that networks are trained with. A spec's decays are exact, so each tau becomes the
one whose exact decay equals Euler's. Rockpool's layers keep their exact decays.
"""

from collections.abc import Iterable
from decimal import Context, Decimal

import numpy as np

from spikelet_shared import limits
from spikelet_shared.fixed import RATE_MAX

from ..portable import decay
from ..values import Floats
from . import ranges
from .file import ORIGIN_CURE, STEP_CURE, GraphFile
from .graph import BETA_CURE
from .shapes import Shapes
from .trainers import Norse, Sinabs, SnnTorch, Trainer
from .weights import Weights

ROUNDING = 1e-6  # of the float32 values in most files
BURSTS = 0.03  # of a layer's spikes, that may come late without a warning


class Steps:
    def __init__(self, file: GraphFile, shapes: Shapes, dt_ms: float) -> None:
        self.file, self.graph, self.shapes, self.dt_ms = file, file.graph, shapes, dt_ms
        # To give a trainer's very spikes takes finer rounding, which other imports are spared.
        resets = (file.reset(name) or "" for name in self.graph.nodes)
        asked = any(map(file.analog, self.graph.inputs)) or any("snntorch" in r for r in resets)
        unnamed = file.trainer in (None, Trainer) and asked and SnnTorch.wrote(self.graph, dt_ms)
        self.snntorch = file.trainer is SnnTorch or unnamed
        self.fine = self.snntorch or file.trainer in (Norse, Sinabs)
        unknown = file.trainer is None and Sinabs.may_have_written(self.graph)
        self._may_burst = file.trainer is Sinabs or unknown
        trainer = (file.trainer or Trainer)(self.graph, dt_ms)
        self._plain = {name: trainer.plain(name) for name in self.graph.nodes}

    def each(self, name: str, key: str) -> Floats:
        plain, size = self._plain[name], self.shapes.size(name)
        values = (plain[key] if key in plain else self.graph.array(name, key)).ravel()
        if values.size not in (1, size):
            raise self.graph.error(name, f"{key} needs {size} values, not {values.size}")
        return np.broadcast_to(values, size)

    def membrane(self, name: str) -> str:
        return "tau_mem" if "Cuba" in self.graph.kind(name) else "tau"

    def _decays_exactly(self, name: str) -> bool:
        """Rockpool decays by exp(-dt / tau), and shows it: its r is that times tau / dt."""
        tau_ms = self.each(name, self.membrane(name)) * 1000
        if tau_ms.min() <= 0 or self._plain[name]:
            return False
        r = (1 - decay(self.dt_ms, tau_ms)) * tau_ms / self.dt_ms
        return np.allclose(self.each(name, "r"), r, rtol=10 * ROUNDING, atol=0)

    def step(self, name: str, key: str) -> tuple[Floats, Floats | float]:
        """The part of its gap that a variable closes in a tick, and the factor on its input that
        makes an input of 1 add dt / tau."""
        tau_ms = self.each(name, key) * 1000
        if tau_ms.min() <= 0:
            raise self.graph.error(name, f"{key} must be above 0{BETA_CURE}")
        fraction = self.dt_ms / tau_ms
        if self._decays_exactly(name):
            exact = decay(self.dt_ms, tau_ms)
            return exact, fraction / exact
        # snnTorch runs an alpha or beta that was trained below 0 as 0, but exports it as it is.
        if fraction.max() > 1 + ROUNDING and not self.snntorch:
            problem = f"{key} is {tau_ms.min():g} ms, less than a tick of {self.dt_ms:g} ms"
            raise self.graph.error(name, f"{problem}; lower --dt-ms, or {ORIGIN_CURE}")
        if key == "tau_syn" and fraction.min() * limits.TIME_CONSTANT_TICKS < 1:
            problem = (
                f"{key} is {tau_ms.max():g} ms, more than {limits.TIME_CONSTANT_TICKS:,} ticks"
            )
            raise self.graph.error(name, f"{problem} of {self.dt_ms:g} ms; {STEP_CURE}")
        closed = np.where(fraction > 1 - ROUNDING, 1.0, fraction)
        if not self.fine:
            return closed, 1.0
        # A table's rate has 10 bits. Rounded here, its error is kept out of what an input adds.
        mantissa, exponent = np.frexp(closed)
        rounded = np.ldexp(np.round(mantissa * (RATE_MAX + 1)) / (RATE_MAX + 1), exponent)
        return rounded, fraction / rounded

    def exact(self, fraction: Floats) -> Floats:
        """The tau, in ms, of an exact decay that closes this fraction in a tick."""
        context = Context(prec=40)  # and not libm, so that every machine makes the same table
        distinct, where = np.unique(np.maximum(fraction, 1e-30), return_inverse=True)
        logs = [float(context.ln(context.subtract(1, Decimal(part)))) for part in distinct]
        return np.asarray(-self.dt_ms / np.array(logs)[where])

    def check_gain(self, name: str, inputs: list[Weights]) -> None:
        """Most tools write r = 1 for a neuron that gains its whole weight, as if dt were 1 s."""
        if self.dt_ms >= 1000 or not inputs or (self.each(name, "r") != 1).any():
            return
        threshold = np.maximum(np.abs(self.each(name, "v_threshold")), ROUNDING)
        part = float((ranges.largest(inputs, len(threshold)) * self.dt_ms / threshold).max())
        problem = (
            f"with r = 1, a tick of {self.dt_ms:g} ms adds only {self.dt_ms / 1000:g} of each "
            f"weight; for the whole weight, use --dt-ms 1000, or {ORIGIN_CURE}"
        )
        if part < (0.1 if self.file.step_assumed else 0.001):
            raise self.graph.error(name, problem)
        if part < 0.1:
            self.file.warn(f'node "{name}": {problem}')

    def check_bursts(self, name: str, jumps: Iterable[Weights]) -> None:
        """Sinabs fires as often in a step as v holds the threshold, and a table once at most."""
        if self._may_burst:
            threshold = np.maximum(np.abs(self.each(name, "v_threshold")), ROUNDING)
            if ranges.bursts(list(jumps), threshold) > BURSTS:
                self.file.warn(
                    f'node "{name}": its input is so strong that Sinabs would fire several spikes '
                    "in a step, and here a neuron fires one at most; the two agree only if it was "
                    "trained with spike_fn=SingleSpike"
                )
