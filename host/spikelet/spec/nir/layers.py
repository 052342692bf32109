"""Makes populations and projections that take one step of a graph each tick."""

from typing import Any

import numpy as np

from spikelet_shared import limits
from spikelet_shared.fixed import GRADED_MAX

from ..parts import Parts
from ..values import Floats
from . import ranges
from .file import GraphFile
from .graph import CONVOLUTIONS, NEURONS
from .projections import GROWTH, Plastic, connection, learning, synapse_count
from .shapes import Shapes
from .steps import ROUNDING, Steps
from .trainers import Sinabs
from .weights import Kernel, Weights, scaled, totals
from .wiring import BIAS, Signal, Term, Wiring, timing

FULL_TICKS = 64  # of its strongest input, for which an integrator without a leak has room
LEAST_RANGE, FINE_RANGE, MOST_RANGE = 31, 511, 2047  # of a layer that fires, in thresholds
SLOW_RANGE, COARSE_RANGE = 63, 255  # the least and the most, where its input goes straight to v
SAMPLE_TICKS = 100
FOLLOWER: dict[str, Any] = {"model": "lif", "tau_ms": 0}  # its v is its input


def _sending(room: float) -> dict[str, Any]:
    """Keys for a v of up to `room`, a power of two. The bias rounds what it sends to nearest."""
    return {"input_range": 0.99 * room, "bias": room / GRADED_MAX / 2}


class Layers:
    def __init__(self, file: GraphFile, dt_ms: float, plastic: Plastic) -> None:
        self.file, self.dt_ms, self.plastic = file, dt_ms, plastic
        self.graph = graph = file.graph
        self.shapes = Shapes(graph)
        self.steps = Steps(file, self.shapes, dt_ms)
        self.populations: dict[str, dict[str, Any]] = {}
        self.projections: list[dict[str, Any]] = []
        self.firing = [n for n in graph.nodes if graph.kind(n).endswith(("IF", "Threshold"))]
        self.analog = [name for name in graph.inputs if file.analog(name)]
        self.precise = set(self.analog)  # whose graded projections round to nearest
        self.exact: set[str] = set()  # whose inputs keep their remainders
        self.spiking = {BIAS, *graph.inputs, *self.firing} - set(self.analog)
        try:
            self._make()
        except RecursionError:
            raise file.error((), "its chain of nodes is too long") from None
        file.warn_of_doubts(dt_ms)

    @property
    def firing_above(self) -> list[str]:
        """The layers that do not fire at their threshold itself."""
        return [] if self.file.trainer is Sinabs else self.firing

    def add_to(self, parts: Parts) -> None:
        for name, keys in self.populations.items():
            parts.population(self.file, ("nodes", name), name, keys)
        parts.analog |= self.precise
        parts.activity |= dict.fromkeys(self.spiking, ranges.ACTIVE)
        parts.exact |= self.exact
        for made in self.projections:
            keys = dict(made)
            name = keys["name"]
            if name == f"{keys['from']}->{keys['to']}":  # several of these are numbered
                del keys["name"]
            if name in self.plastic:
                keys |= learning(name, self.plastic, self.projections)
                parts.projection(self.plastic[name][0], ("plastic", name), keys)
            else:
                parts.projection(self.file, ("edges", name), keys)

    def _make(self) -> None:
        graph, size = self.graph, self.shapes.size
        wiring = Wiring(graph, self.shapes, self.dt_ms)
        if BIAS in graph.nodes:
            raise graph.error(BIAS, "needs a name")
        layers = [n for n in graph.nodes if graph.kind(n) in NEURONS] + graph.outputs
        if sum(map(size, layers + graph.inputs)) > limits.NEURONS:
            raise self.file.error((), f"more than the limit of {limits.NEURONS:,} neurons")
        signals, synapses = {}, 0
        for name in layers:
            signals[name] = wiring.into(name) or Signal(size(name))
            wiring.expect(name, signals[name], size(name))
            synapses += sum(synapse_count(weights) for _, _, weights in signals[name].terms)
            if synapses > limits.SYNAPSES:
                raise graph.error(name, f"makes more than {limits.SYNAPSES:,} synapses in all")
        for name in graph.inputs:
            self._input(name)
        for name, signal in wiring.relays.items():
            self._helper(name, FOLLOWER | {"size": signal.size})
        signals |= wiring.relays
        self.precise |= set(wiring.relays)
        feeds = {name: [term[:2] for term in signal.terms] for name, signal in signals.items()}
        latency, ticks = timing({BIAS: [], **{name: [] for name in graph.inputs}, **feeds})
        for name in sorted(signals, key=latency.__getitem__):
            inputs = [(s, ticks[s, delay, name], w) for s, delay, w in signals[name].terms]
            if name in wiring.relays:
                self._fit_range(name, inputs)
                self._project_all(name, inputs)
            elif name in graph.outputs:
                self._output(name, inputs)
            elif graph.kind(name) == "Threshold":
                self._threshold(name, inputs)
            else:
                self._neurons(name, inputs)
        self._add_bias()

    def _add_bias(self) -> None:
        name = "nir.bias"
        while name in self.graph.nodes:  # as in a graph that was exported
            name += "_"
        for keys in self.projections:
            if keys["from"] == BIAS:
                keys["from"], keys["name"] = name, f"{name}->{keys['to']}"
                self.populations[name] = FOLLOWER | {"size": 1, "bias": 1, "v_threshold": 0.5}

    def _input(self, name: str) -> None:
        if self.graph.feeders[name]:
            raise self.graph.error(name, "an edge leads to this Input; take it out")
        keys: dict[str, Any] = {"model": "source"}
        if name in self.analog:
            keys = FOLLOWER | _sending(self.file.analog_room(name))
        self.populations[name] = keys | {"size": self.shapes.size(name)}

    def _output(self, name: str, inputs: list[Term]) -> None:
        """It repeats the spikes of one layer. Anything else is a value, which it holds as v."""
        self.populations[name] = FOLLOWER | {"size": self.shapes.size(name)}
        direct = [w for source, _, w in inputs if source in self.spiking and len(w.shape) == 1]
        alone = len({source for source, _, _ in inputs}) == 1 and len(direct) == len(inputs)
        if alone and (np.sum([totals(w, np.positive) for w in direct], axis=0) == 1).all():
            self.populations[name]["v_threshold"] = 0.5
        self._project_all(name, inputs)

    def _threshold(self, name: str, inputs: list[Term]) -> None:
        """It has no memory, and fires on each tick that its input is above the threshold."""
        level = self.steps.each(name, "threshold")
        keys = {"size": level.size, "v_threshold": level, "v_reset": (level - 1) * (level <= 0)}
        self.populations[name] = FOLLOWER | keys
        self._fit_firing_range(name, inputs)
        self._project_all(name, inputs)

    def _neurons(self, name: str, inputs: list[Term]) -> None:
        kind, gain = self.graph.kind(name), self.steps.each(name, "r")
        keys = self.populations[name] = {"model": "if", "size": gain.size}
        leak = true_leak = np.zeros(gain.size)
        if "L" in kind:
            leak, boost = self.steps.step(name, self.steps.membrane(name))
            tau_ms, gain, true_leak = self.steps.exact(leak), gain * boost, leak * boost
            v_leak = self.steps.each(name, "v_leak")  # as a bias, since v_rest is one for all
            keys |= {"model": "lif", "tau_ms": tau_ms, "bias": v_leak, "v_init": v_leak}
        else:
            gain = gain / 1000  # per ms
        metadata = self.graph.nodes[name].metadata
        if isinstance(metadata, dict) and "v_init" in metadata:
            keys["v_init"] = self.steps.each(name, "v_init")
        if "Cuba" in kind:
            gain = gain * self.steps.each(name, "w_in") * self.steps.step(name, "tau_syn")[1]
        inputs = [(source, ticks, scaled(weights, gain)) for source, ticks, weights in inputs]
        # A table folds the leak into a delta's weights, so plastic ones meet several as currents.
        uneven = self._learns(name) and leak.min() < leak.max() and "Cuba" not in kind
        fine, channels = False, True
        if name in self.spiking:
            keys["v_threshold"] = self.steps.each(name, "v_threshold")
            keys["v_reset"] = self.steps.each(name, "v_reset")
            self._reset(name, leak, "Cuba" in kind or any(term[0] == name for term in inputs))
            kick = np.where(leak > 0, leak, self.dt_ms)
            self.steps.check_bursts(name, (scaled(term[2], kick) for term in inputs))
            if kind == "IF":
                self.steps.check_gain(name, [term[2] for term in inputs])
                if any(self.graph.kind(one) in CONVOLUTIONS for one in self.graph.nodes):
                    # Without a leak, the rounding of so many small weights adds up for ever.
                    span = float(np.abs(keys["v_threshold"]).max()) or 1.0
                    keys["input_range"] = max(LEAST_RANGE * span / self.dt_ms, ROUNDING)
            elif self.steps.fine and not uneven and self._is_slow(name, inputs, leak):
                self._fit_slow_range(name, inputs, leak)
                channels = False
                self.exact |= set() if "Cuba" in kind else {name}
            elif self.steps.fine or uneven:
                fine = self._fit_firing_range(name, inputs, uneven or self._has_channels(name))
        else:
            self._fit_range(name, inputs)
        if input_range := self.file.number("input_range"):
            keys["input_range"], fine = input_range, False
        # The same as a delta, but its weights are rounded before the leak shrinks them.
        synapse = {"exponential_ms": self.dt_ms / 100} if fine or uneven else "delta"
        if channels and self._has_channels(name):
            self._filter(name, inputs)
        elif "Cuba" in kind:
            self._stage(name, inputs, synapse)
        else:
            self._project_all(name, inputs, synapse)
        rule = self.file.reset(name) if name in self.spiking else None
        if rule == "snntorch-immediate" or (rule == "subtract" and self.file.trainer is Sinabs):
            self._make_exact(name, leak - np.minimum(true_leak, 1))
        if rule == "snntorch-immediate":
            self._watch_overshoot(name, np.maximum(1 - true_leak, 0))

    def _reset(self, name: str, leak: Floats, skips_a_step: bool) -> None:
        """snnTorch subtracts a step late, after the leak. Subtracting 1 / beta as much at once
        comes to the same. Where beta is small, that would waste range, so each neuron makes up the
        difference through a synapse onto itself."""
        keys, rule = self.populations[name], self.file.reset(name) or "to-value"
        keys["reset"] = "to-value" if rule in ("to-value", "snntorch-zero") else "subtract"
        if rule == "snntorch-zero" and skips_a_step:  # all but its Leaky zero the next step's v
            keys["refractory_ms"] = self.dt_ms
        if rule not in ("snntorch", "snntorch-none"):
            return
        beta, drop = 1 - leak, keys["v_threshold"] - keys["v_reset"]
        at_once = (beta >= 0.25) & (rule == "snntorch")
        keys["v_reset"] = keys["v_threshold"] - drop / np.where(at_once, beta, 1)
        late = np.where(at_once, 0, drop * (beta - (rule == "snntorch")))
        if late.any():
            self._project(name, name, 1, late / np.where(leak > 0, leak, self.dt_ms))
            self.projections[-1]["name"] = f"{name}.reset"

    def _make_exact(self, name: str, excess: Floats) -> None:
        """Subtracting never clears an error from v, so each neuron gets back the `excess` that its
        leak, in 10 bits, takes."""
        self.exact.add(name)
        if np.abs(excess).max() > ROUNDING:
            ends = {"name": f"{name}.leak", "from": name, "to": name, "connect": "one-to-one"}
            self.projections.append(ends | {"weight": excess, "synapse": "jump", "graded": True})

    def _watch_overshoot(self, name: str, beta: Floats) -> None:
        """With reset_delay=False, a neuron that ends a step above its threshold needs twice that to
        fire on the next. A copy of the layer fires whenever that is so, and its spikes move the v
        of both for one tick: the layer's down, and its own up."""
        if self._learns(name):
            problem = "cannot learn with reset=snntorch-immediate; the nearest rule is subtract"
            raise self.graph.error(name, problem)
        keys, above = self.populations[name], f"{name}.above"
        level = keys["v_threshold"]
        drop = level - keys["v_reset"]
        self._helper(above, keys | {"v_threshold": level + drop, "v_reset": level})
        self.firing.append(above)
        self.spiking.add(above)
        self.exact.add(above)
        for made in [one for one in self.projections if one["to"] == name]:
            source = above if made["name"] == f"{name}.leak" else made["from"]
            self.projections.append(
                made | {"from": source, "to": above, "name": f"{source}->{above}"}
            )
        for source, target, ticks, thresholds in (
            (above, name, 1, -1.0),
            (above, name, 2, beta),
            (name, above, 1, -beta),
            (above, above, 1, 1 + beta),
            (above, above, 2, -beta),
        ):
            self._project(source, target, ticks, drop * thresholds, "jump")

    def _has_channels(self, name: str) -> bool:
        """Whether it is a Cuba node, with a channel to spare for each tau_syn."""
        if "Cuba" not in self.graph.kind(name):
            return False
        taken = any(one["to"] == name for one in self.projections)  # by its reset
        taken |= self.file.reset(name) == "snntorch-immediate"
        return len(np.unique(self.steps.step(name, "tau_syn")[0])) + taken <= limits.CHANNELS

    def _filter(self, name: str, inputs: list[Term]) -> None:
        fraction, _ = self.steps.step(name, "tau_syn")
        distinct = np.unique(fraction)
        for part, tau_ms in zip(distinct, self.steps.exact(distinct), strict=True):
            synapse = {"exponential_ms": tau_ms} if tau_ms else "delta"
            for source, ticks, weights in inputs:
                chosen = scaled(weights, part * (fraction == part))
                self._project(source, name, ticks, chosen, synapse)

    def _stage(self, name: str, inputs: list[Term], synapse: Any) -> None:
        """A stage holds I, and passes on what is left of it a tick later. This tick's input also
        goes straight to the neurons, so that the stage adds no latency, even within a loop."""
        fraction, _ = self.steps.step(name, "tau_syn")
        stage = f"{name}.current"
        self._helper(
            stage, {"model": "lif", "size": len(fraction), "tau_ms": self.steps.exact(fraction)}
        )
        unit = np.ones(len(fraction))
        if self.steps.fine and (likely := self._likely(name, inputs)) is not None:
            # Trained decays make currents differ a thousandfold, so each gets a unit of its own.
            unit = np.where(likely > 0, 1.05 * likely, 1)
            keys = self.populations[stage]
            keys |= _sending(1)
            keys["v_init"] = keys["bias"]
            self.precise.add(stage)
        else:
            self._fit_range(stage, inputs)
        self._project(stage, name, 1, (1 - fraction) * unit, synapse)
        for source, ticks, weights in inputs:
            self._project(source, stage, ticks, scaled(weights, 1 / unit))
            self._project(source, name, ticks, scaled(weights, fraction), synapse)

    def _fit_range(self, name: str, inputs: list[Term]) -> None:
        """No more range than spikes can fill, since a graded projection sends only 15 bits."""
        keys = self.populations[name]
        if all(source in self.spiking for source, _, _ in inputs):
            most = ranges.largest((term[2] for term in inputs), keys["size"])
            most += np.abs(keys.get("bias", 0.0))
            if inputs and most.max() > ROUNDING:
                room = FULL_TICKS if keys["model"] == "if" else 1.05
                keys["input_range"] = room * self._growth(name) * float(most.max())

    def _fit_firing_range(self, name: str, inputs: list[Term], current: bool = False) -> bool:
        """Whether its likely input is known, and within the range that it was given. A layer that
        must hold its `current` needs that range, however coarse it makes v."""
        keys, most = self.populations[name], MOST_RANGE if current else FINE_RANGE
        if (likely := self._likely(name, inputs)) is None:
            return False
        likely += np.abs(keys.get("bias", 0.0))
        needed = 1.05 * self._growth(name) * float(likely.max())
        span = float(np.abs(keys["v_threshold"]).max()) or 1.0
        if needed <= most * span or current:
            keys["input_range"] = min(max(needed, LEAST_RANGE * span), most * span)
        return needed <= most * span

    def _is_slow(self, name: str, inputs: list[Term], leak: Floats) -> bool:
        """Whether a range for the currents of its slowest neurons would make steps coarse for all.
        Its input then goes straight to v, which needs far less."""
        likely, level = self._likely(name, inputs), self.populations[name]["v_threshold"]
        if likely is None or self._learns(name):
            return False
        return bool(np.ptp(leak) and 1.05 * likely.max() > COARSE_RANGE * np.abs(level).max())

    def _fit_slow_range(self, name: str, inputs: list[Term], leak: Floats) -> None:
        """Room for as far as its mean input takes v in a sample of some length."""
        keys = self.populations[name]
        mean = ranges.mean((term[2] for term in inputs), keys["size"])
        needed = 1.5 * float((np.abs(mean) * np.minimum(SAMPLE_TICKS * leak, 1)).max())
        span = float(np.abs(keys["v_threshold"]).max()) or 1.0
        keys["input_range"] = min(max(needed, SLOW_RANGE * span), MOST_RANGE * span)

    def _likely(self, name: str, inputs: list[Term]) -> Floats | None:
        """None if a layer sends it v, whose size is not known."""
        spikes = [weights for source, _, weights in inputs if source in self.spiking]
        values = [weights for source, _, weights in inputs if source in self.analog]
        if len(spikes) + len(values) < len(inputs):
            return None
        top = max(map(self.file.analog_range, self.analog), default=0)
        return ranges.likely(spikes, values, top, self.populations[name]["size"])

    def _learns(self, name: str) -> bool:
        return any(one.endswith(f"->{name}") for one in self.plastic)

    def _growth(self, name: str) -> int:
        return GROWTH if self._learns(name) else 1

    def _project_all(self, name: str, inputs: list[Term], synapse: Any = "delta") -> None:
        for source, ticks, weights in inputs:
            self._project(source, name, ticks, weights, synapse)

    def _project(
        self, source: str, target: str, ticks: int, weights: Weights, synapse: Any = "delta"
    ) -> None:
        graded = source not in self.spiking
        name = f"{source}->{target}"
        if not (weights.any() or name in self.plastic):
            return
        if graded and ticks > 1:
            source, ticks = self._delayed(source, ticks - 1, weights.shape[-1]), 1
            name = f"{source}->{target}"
        if isinstance(weights, Kernel) and weights.gains is not None:
            problem = "its neurons differ within a channel, so the table lists its synapses"
            self.file.warn(f'node "{target}": {problem} in place of a kernel')
        keys = {"name": name, "from": source, "to": target, "synapse": synapse, "graded": graded}
        keys |= connection(weights, name in self.plastic)
        self.projections.append(keys | {"delay_ms": ticks * self.dt_ms})

    def _delayed(self, source: str, ticks: int, size: int) -> str:
        """A graded projection takes just one tick, so a longer wait is a chain of followers."""
        last = source
        for tick in range(1, ticks + 1):
            name = f"{source}.delay{tick}"
            if name not in self.populations or name in self.graph.nodes:
                self._helper(name, FOLLOWER | {"size": size})
                self.precise |= {name} if source in self.precise else set()
                self._project(last, name, 1, np.ones(size))
            last = name
        return last

    def _helper(self, name: str, keys: dict[str, Any]) -> None:
        if name in self.graph.nodes:
            raise self.graph.error(name, "a population of this name is needed; rename the node")
        self.populations[name] = keys
        if sum(one["size"] for one in self.populations.values()) > limits.NEURONS:
            raise self.graph.error(name, f"makes more than {limits.NEURONS:,} neurons in all")
