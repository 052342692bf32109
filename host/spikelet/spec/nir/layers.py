"""Makes populations and projections that take one forward Euler step of a graph each tick.

    I += dt / tau_syn (w_in x - I)        v += dt / tau (v_leak - v + r I)

That is the step that networks are trained with. A spec's decays are exact, so each tau becomes the
one whose exact decay equals Euler's. Rockpool's layers keep their exact decays.
"""

import logging
from collections.abc import Callable
from decimal import Context, Decimal
from typing import Any

import numpy as np

from spikelet_shared import limits

from ...files.toml_file import TomlFile
from ..parts import Parts
from ..portable import decay
from ..values import Floats
from .graph import NEURONS, Graph
from .wiring import BIAS, Signal, Wiring, scaled, timing

DEFAULT_DT_MS = 0.1
ROUNDING = 1e-6  # of the float32 values in most files
FULL_TICKS = 64  # of its strongest input, for which an integrator without a leak has room
FOLLOWER: dict[str, Any] = {"model": "lif", "tau_ms": 0}  # its v is its input
Scales = Callable[[Parts], dict[str, float]]  # each population's integer steps per unit of v


def default_dt_ms(graph: Graph) -> Any:
    if "dt_ms" in graph.metadata:
        return graph.metadata["dt_ms"]
    logging.getLogger("spikelet").warning(
        "%s: NIR holds no time step, so %g ms is used; give the one it was trained at with --dt-ms",
        graph.source,
        DEFAULT_DT_MS,
    )
    return DEFAULT_DT_MS


def add_graph(graph: Graph, file: TomlFile, parts: Parts, scales: Scales) -> None:
    if parts.parameters["subtract"] not in (0, 1):
        raise file.error(("subtract",), "must be 0 or 1")
    try:
        _Layers(graph, file, parts).add(scales)
    except RecursionError:
        raise file.error((), "its chain of nodes is too long") from None


class _Layers:
    def __init__(self, graph: Graph, file: TomlFile, parts: Parts) -> None:
        self.graph, self.file, self.parts = graph, file, parts
        self.dt_ms, self.subtract = parts.parameters["dt_ms"], parts.parameters["subtract"]
        self.populations: dict[str, dict[str, Any]] = {}
        self.projections: list[dict[str, Any]] = []
        self.spiking = {BIAS, *graph.inputs, *(n for n in graph.nodes if "IF" in graph.kind(n))}

    def add(self, scales: Scales) -> None:
        graph, wiring = self.graph, Wiring(self.graph, self.dt_ms)
        if BIAS in graph.nodes:
            raise graph.error(BIAS, "needs a name")
        signals, synapses = {}, 0
        for name in [n for n in graph.nodes if graph.kind(n) in NEURONS] + graph.outputs:
            signals[name] = wiring.into(name) or Signal(graph.size(name), {})
            wiring.expect(name, signals[name], graph.size(name))
            if (synapses := synapses + signals[name].weights) > limits.SYNAPSES:
                raise graph.error(name, f"makes more than {limits.SYNAPSES:,} synapses in all")
        for name in graph.inputs:
            if graph.feeders[name]:
                raise graph.error(name, "an edge leads to this Input; take it out")
            self.populations[name] = {"model": "source", "size": graph.size(name)}
        feeds = {name: list(signal.terms) for name, signal in signals.items()}
        latency, ticks = timing({BIAS: [], **{name: [] for name in graph.inputs}, **feeds})
        for name in sorted(signals, key=latency.__getitem__):
            terms = signals[name].terms.items()
            inputs = [(source, ticks[source, delay, name], w) for (source, delay), w in terms]
            (self._output if name in graph.outputs else self._neurons)(name, inputs)
        self._add_bias()
        for name, keys in self.populations.items():
            self.parts.population(self.file, ("nodes", name), name, keys)
        for keys in self.projections:
            self.parts.projection(self.file, ("edges", f"{keys['from']}->{keys['to']}"), keys)
        self._break_ties(scales(self.parts))

    def _add_bias(self) -> None:
        name = "nir.bias"
        while name in self.graph.nodes:  # as in a graph that was exported
            name += "_"
        for keys in self.projections:
            if keys["from"] == BIAS:
                keys["from"] = name
                self.populations[name] = FOLLOWER | {"size": 1, "bias": 1, "v_threshold": 0.5}

    def _output(self, name: str, inputs: list[tuple[str, int, Floats]]) -> None:
        """It repeats the spikes of one layer. Anything else is a value, which it holds as v."""
        self.populations[name] = FOLLOWER | {"size": self.graph.size(name)}
        direct = [w for source, _, w in inputs if source in self.spiking and w.ndim == 1]
        alone = len({source for source, _, _ in inputs}) == 1 and len(direct) == len(inputs)
        if alone and (np.sum(direct, axis=0) == 1).all():
            self.populations[name]["v_threshold"] = 0.5
        for source, ticks, weights in inputs:
            self._project(source, name, ticks, weights)

    def _neurons(self, name: str, inputs: list[tuple[str, int, Floats]]) -> None:
        kind, gain = self.graph.kind(name), self._each(name, "r")
        keys = self.populations[name] = {"model": "if", "size": gain.size}
        if "L" in kind:
            fraction, boost = self._step(name, self._membrane(name))
            tau_ms, gain = self._exact(fraction), gain * boost
            v_leak = self._each(name, "v_leak")  # as a bias, since v_rest is one for all
            keys |= {"model": "lif", "tau_ms": tau_ms, "bias": v_leak, "v_init": v_leak}
        else:
            gain = gain / 1000  # per ms
        metadata = self.graph.nodes[name].metadata
        if isinstance(metadata, dict) and "v_init" in metadata:
            keys["v_init"] = self._each(name, "v_init")
        if name in self.spiking:
            keys["v_threshold"] = self._each(name, "v_threshold")
            keys["v_reset"] = self._each(name, "v_reset")
            keys["reset"] = "subtract" if self.subtract else "to-value"
        if "Cuba" in kind:
            gain = gain * self._each(name, "w_in") * self._step(name, "tau_syn")[1]
        inputs = [(source, ticks, scaled(weights, gain)) for source, ticks, weights in inputs]
        if input_range := self.parts.parameters["input_range"]:
            keys["input_range"] = input_range
        elif name not in self.spiking:
            self._fit_range(name, inputs)
        if "Cuba" in kind:
            self._filter(name, inputs)
            return
        for source, ticks, weights in inputs:
            self._project(source, name, ticks, weights)

    def _filter(self, name: str, inputs: list[tuple[str, int, Floats]]) -> None:
        """A Cuba node's synapses: a channel for each tau_syn, if there are enough of those."""
        fraction, _ = self._step(name, "tau_syn")
        distinct = np.unique(fraction)
        if len(distinct) <= limits.CHANNELS:
            for part, tau_ms in zip(distinct, self._exact(distinct), strict=True):
                synapse = {"exponential_ms": tau_ms} if tau_ms else "delta"
                for source, ticks, weights in inputs:
                    chosen = scaled(weights, part * (fraction == part))
                    self._project(source, name, ticks, chosen, synapse)
            return
        # A stage holds I, and passes on what is left of it a tick later. This tick's input also
        # goes straight to the neurons, so that the stage adds no latency, even within a loop.
        stage = f"{name}.current"
        self._helper(
            stage, {"model": "lif", "size": len(fraction), "tau_ms": self._exact(fraction)}
        )
        self._fit_range(stage, inputs)
        self._project(stage, name, 1, 1 - fraction)
        for source, ticks, weights in inputs:
            self._project(source, stage, ticks, weights)
            self._project(source, name, ticks, scaled(weights, fraction))

    def _fit_range(self, name: str, inputs: list[tuple[str, int, Floats]]) -> None:
        """No more range than spikes can fill, since a graded projection sends only 15 bits."""
        keys = self.populations[name]
        if all(source in self.spiking for source, _, _ in inputs):
            most = np.abs(keys.get("bias", 0.0))
            for _, _, weights in inputs:
                most = most + np.abs(weights).reshape(keys["size"], -1).sum(axis=1)
            if inputs and most.max() > ROUNDING:
                room = FULL_TICKS if keys["model"] == "if" else 1.05
                keys["input_range"] = room * float(most.max())

    def _project(
        self, source: str, target: str, ticks: int, weights: Floats, synapse: Any = "delta"
    ) -> None:
        if not weights.any():
            return
        graded = source not in self.spiking
        if graded and ticks > 1:
            source, ticks = self._delayed(source, ticks - 1, weights.shape[-1]), 1
        connect: Any
        if weights.ndim == 1 and weights.all():
            connect = "one-to-one"
        elif weights.ndim == 2 and 2 * np.count_nonzero(weights) >= weights.size:
            connect, weights = "all", weights.T
        else:
            pairs = np.argwhere(weights.T)
            connect = {"pairs": pairs if weights.ndim == 2 else pairs.repeat(2, axis=1)}
            weights = weights.T[weights.T != 0]
        keys = {"from": source, "to": target, "connect": connect, "weight": weights}
        self.projections.append(
            keys | {"synapse": synapse, "delay_ms": ticks * self.dt_ms, "graded": graded}
        )

    def _delayed(self, source: str, ticks: int, size: int) -> str:
        """A graded projection takes just one tick, so a longer wait is a chain of followers."""
        last = source
        for tick in range(1, ticks + 1):
            name = f"{source}.delay{tick}"
            if name not in self.populations or name in self.graph.nodes:
                self._helper(name, FOLLOWER | {"size": size})
                self._project(last, name, 1, np.ones(size))
            last = name
        return last

    def _helper(self, name: str, keys: dict[str, Any]) -> None:
        if name in self.graph.nodes:
            raise self.graph.error(name, "a population of this name is needed; rename the node")
        self.populations[name] = keys
        if sum(one["size"] for one in self.populations.values()) > limits.NEURONS:
            raise self.graph.error(name, f"makes more than {limits.NEURONS:,} neurons in all")

    def _each(self, name: str, key: str) -> Floats:
        values, size = self.graph.array(name, key).ravel(), self.graph.size(name)
        if values.size not in (1, size):
            raise self.graph.error(name, f"{key} needs {size} values, not {values.size}")
        return np.broadcast_to(values, size)

    def _membrane(self, name: str) -> str:
        return "tau_mem" if "Cuba" in self.graph.kind(name) else "tau"

    def _decays_exactly(self, name: str) -> bool:
        """Rockpool decays by exp(-dt / tau), and shows it: its r is that times tau / dt."""
        tau_ms = self._each(name, self._membrane(name)) * 1000
        if tau_ms.min() <= 0:
            return False
        r = (1 - decay(self.dt_ms, tau_ms)) * tau_ms / self.dt_ms
        return np.allclose(self._each(name, "r"), r, rtol=10 * ROUNDING, atol=0)

    def _step(self, name: str, key: str) -> tuple[Floats, Floats | float]:
        """The part of its gap that a variable closes in a tick, and the factor on its input that
        makes an input of 1 add dt / tau."""
        tau_ms = self._each(name, key) * 1000
        if tau_ms.min() <= 0:
            raise self.graph.error(name, f"{key} must be above 0")
        fraction = self.dt_ms / tau_ms
        if self._decays_exactly(name):
            exact = decay(self.dt_ms, tau_ms)
            return exact, fraction / exact
        if fraction.max() > 1 + ROUNDING:
            problem = f"{key} is {tau_ms.min():g} ms, less than a tick of {self.dt_ms:g} ms"
            raise self.graph.error(name, f"{problem}; lower --dt-ms")
        return np.where(fraction > 1 - ROUNDING, 1.0, fraction), 1.0

    def _exact(self, fraction: Floats) -> Floats:
        """The tau, in ms, of an exact decay that closes this fraction in a tick."""
        context = Context(prec=40)  # and not libm, so that every machine makes the same table
        distinct, where = np.unique(np.maximum(fraction, 1e-30), return_inverse=True)
        logs = [float(context.ln(context.subtract(1, Decimal(part)))) for part in distinct]
        return np.asarray(-self.dt_ms / np.array(logs)[where])

    def _break_ties(self, scales: dict[str, float]) -> None:
        """NIR fires above its threshold, and a table at it, so one that v can equal is raised."""
        populations = self.parts.populations
        for name, keys in self.populations.items():
            if "reset" in keys:
                step = (keys["v_threshold"] * scales[name] % 1 == 0) / scales[name]
                moved = {"v_threshold": keys["v_threshold"] + step}
                moved["v_reset"] = keys["v_reset"] + step * self.subtract  # as much is subtracted
                populations[name] = populations[name].model_copy(update=moved)
