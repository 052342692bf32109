"""A chain of NIR nodes, imported here and rebuilt in snnTorch, on the same input.

Each side takes an array of its own type, and gives the last layer's spikes on every step. The
built-in graphs have the shapes of two trained networks, with seeded random weights.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays.network import Network
from ..compiler import compile
from .timing import Contender, Lap, timed

DIGIT_STEPS, EVENT_STEPS = 20, 100  # of a sample


@dataclass(frozen=True)
class Trial:
    graph: Any
    parameters: dict[str, Any]  # of the import
    inputs: NDArray[np.float32]  # (samples, steps, ...)
    batched: bool  # or else each sample is a call of its own


def _spikes(rng: np.random.Generator, share: float, *shape: int) -> NDArray[np.float32]:
    return (rng.random(shape) < share).astype(np.float32)


def _weights(rng: np.random.Generator, mean: float, *shape: int) -> NDArray[np.float32]:
    """`mean` is that of the sum over a neuron's inputs."""
    inputs = np.prod(shape[1:])
    return rng.normal(mean / inputs, 1.5 / np.sqrt(inputs), shape).astype(np.float32)


def digits(ticks: int, batched: bool) -> Trial:
    """64 inputs, of which 30% fire on each step, then 32 and 10 LIF neurons with a beta of 0.9."""
    import nir

    rng, nodes = np.random.default_rng(1), []
    for sources, size in (64, 32), (32, 10):
        ones = np.ones(size)
        nodes += [nir.Linear(_weights(rng, 0.5, size, sources))]
        nodes += [nir.LIF(tau=1e-3 * ones, r=10 * ones, v_leak=0 * ones, v_threshold=ones)]
    parameters = {"dt_ms": 0.1, "reset": "snntorch", "analog": 0}
    inputs = _spikes(rng, 0.3, ticks // DIGIT_STEPS, DIGIT_STEPS, 64)
    return Trial(nir.NIRGraph.from_list(*nodes), parameters, inputs, batched)


def convolutional(ticks: int) -> Trial:
    """For an event camera's 2 x 34 x 34, of which 2% fire on each step, with IF neurons."""
    import nir

    rng = np.random.default_rng(1)

    def convolution(side: int, stride: int, *shape: int) -> Any:
        weights, bias = _weights(rng, 0.3, *shape), np.zeros(shape[0], np.float32)
        return nir.Conv2d((side, side), weights, stride, 1, 1, 1, bias)

    def neurons(*shape: int) -> Any:
        return nir.IF(r=np.ones(shape), v_threshold=np.ones(shape))

    def pool() -> Any:
        return nir.SumPool2d(np.array([2, 2]), np.array([2, 2]), np.array([0, 0]))

    nodes = [convolution(34, 2, 16, 2, 5, 5), neurons(16, 16, 16)]
    nodes += [convolution(16, 1, 16, 16, 3, 3), neurons(16, 16, 16), pool()]
    nodes += [convolution(8, 1, 8, 16, 3, 3), neurons(8, 8, 8), pool()]
    nodes += [nir.Flatten({"input": np.array([8, 4, 4])}, 0)]
    nodes += [nir.Linear(_weights(rng, 0.3, 256, 128)), neurons(256)]
    nodes += [nir.Linear(_weights(rng, 0.3, 10, 256)), neurons(10)]
    inputs = _spikes(rng, 0.02, ticks // EVENT_STEPS, EVENT_STEPS, 2, 34, 34)
    return Trial(nir.NIRGraph.from_list(*nodes), {"dt_ms": 1000}, inputs, batched=False)


def _chain(graph: Any) -> list[tuple[str, Any]]:
    """The nodes, from the Input to the Output."""
    after = dict(graph.edges)
    names = [next(iter(graph.inputs))]
    while names[-1] in after:
        names.append(after[names[-1]])
    return [(name, graph.nodes[name]) for name in names]


def _contender(trial: Trial, inputs: Any, run: Callable[[Any], Any]) -> Contender:
    """`run` takes some samples, and gives spikes with the neurons last."""
    samples, steps = trial.inputs.shape[:2]
    calls = [inputs] if trial.batched else [inputs[i : i + 1] for i in range(samples)]

    def lap() -> Lap:
        outputs: list[Any] = []
        seconds = timed(lambda: outputs.extend(map(run, calls)))
        spikes, neurons = sum(float(each.sum()) for each in outputs), outputs[0].shape[-1]
        return Lap.of(seconds, samples * steps, spikes, neurons, trial.parameters["dt_ms"])

    return lap


def ours(trial: Trial, engine: str) -> Contender:
    """A spike takes a tick to cross each layer. Those ticks are timed, and not counted."""
    net, chain = (
        Network(compile(trial.graph, **trial.parameters), engine=engine),
        _chain(trial.graph),
    )
    first, last = chain[0][0], chain[-1][0]
    lag = 1 + sum(hasattr(node, "v_threshold") for _, node in chain)
    ticks = trial.inputs.shape[1] + lag

    def run(samples: NDArray[np.float32]) -> NDArray[np.bool_]:
        return net.play_batch({first: samples}, ticks, spikes=last).spikes[last][:, lag:]

    return _contender(trial, trial.inputs, run)


def snntorch(trial: Trial) -> Contender:
    import snntorch as snn
    import torch

    torch.set_num_threads(1)
    layers = [_layer(node, trial.parameters["dt_ms"]) for _, node in _chain(trial.graph)[1:-1]]
    spiking = [isinstance(layer, snn.Leaky) for layer in layers]

    def run(samples: Any) -> Any:
        with torch.inference_mode():
            v = {i: layer.reset_mem() for i, layer in enumerate(layers) if spiking[i]}
            outputs = []
            for x in samples.unbind(1):
                for i, layer in enumerate(layers):
                    if spiking[i]:
                        x, v[i] = layer(x, v[i])
                    else:
                        x = layer(x)
                outputs.append(x)
            return torch.stack(outputs)

    by_step = torch.from_numpy(trial.inputs.swapaxes(0, 1).copy())  # as snnTorch lays data out
    return _contender(trial, by_step.swapaxes(0, 1), run)


def _layer(node: Any, dt_ms: float) -> Any:
    import snntorch as snn
    import torch

    match kind := type(node).__name__:
        case "LIF":
            return snn.Leaky(beta=1 - dt_ms / 1000 / float(node.tau.flat[0]))
        case "IF":
            return snn.Leaky(beta=1.0, reset_mechanism="zero")
        case "Flatten":
            return torch.nn.Flatten()
        case "SumPool2d":
            return torch.nn.AvgPool2d(node.kernel_size.tolist(), divisor_override=1)
    (size, inputs, *kernel), biased = node.weight.shape, bool(np.any(getattr(node, "bias", 0)))
    if kind == "Conv2d":
        stride, padding = (np.broadcast_to(x, 2).tolist() for x in (node.stride, node.padding))
        layer = torch.nn.Conv2d(inputs, size, kernel, stride, padding, bias=biased)
    else:
        layer = torch.nn.Linear(inputs, size, bias=biased)
    layer.weight.data = torch.tensor(node.weight)
    if biased:
        layer.bias.data = torch.tensor(node.bias)
    return layer
