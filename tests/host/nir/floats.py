"""A float simulation of a flat NIR graph, node by node. It shares no code with the importer."""

from collections import defaultdict

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import spikelet


def simulate(graph, spikes, dt, subtract=False):
    """Each node's output at each forward Euler step. An edge that closes a loop takes one step."""
    order, seen = [], set()

    def visit(name):
        if name not in seen:
            seen.add(name)
            for start, end in graph.edges:
                if start == name:
                    visit(end)
            order.insert(0, name)

    visit("input")
    outputs, inputs, current, voltage = defaultdict(list), defaultdict(list), defaultdict(int), {}
    for name, node in graph.nodes.items():  # what a loop carries before the first step
        outputs[name].append(getattr(node, "bias", 0))
    for step, row in enumerate(spikes):
        for name in order:
            node = graph.nodes[name]
            kind = type(node).__name__
            x = sum(outputs[a][-1] for a, b in graph.edges if b == name)
            if kind == "Input":
                x = row.astype(float)
            elif kind in ("Linear", "Affine"):
                x = node.weight @ x + getattr(node, "bias", 0)
            elif kind in ("Conv1d", "Conv2d", "SumPool2d", "AvgPool2d"):
                x = slide(node, x)
            elif kind == "Flatten":
                x = x.ravel()
            elif kind == "Threshold":
                x = (x > node.threshold).astype(float)
            elif kind == "Scale":
                x = node.scale * x
            elif kind == "Delay":
                inputs[name].append(x)
                then = step - np.rint(node.delay / dt).astype(int)
                x = np.array([inputs[name][t][i] if t >= 0 else 0 for i, t in enumerate(then)])
            elif kind != "Output":
                v = voltage.get(name, getattr(node, "v_leak", 0))
                if kind.startswith("Cuba"):
                    x = current[name] + dt / node.tau_syn * (node.w_in * x - current[name])
                    current[name] = x
                if kind in ("I", "IF"):
                    x = v = v + dt * node.r * x
                else:
                    tau = node.tau_mem if kind.startswith("Cuba") else node.tau
                    x = v = v + dt / tau * (node.v_leak - v + node.r * x)
                if kind.endswith("F"):
                    x = (v > node.v_threshold).astype(float)
                    v = np.where(x, node.v_reset + subtract * (v - node.v_threshold), v)
                voltage[name] = v
            outputs[name].append(x)
    return {name: np.array(rows[1:]) for name, rows in outputs.items()}


def slide(node, x):
    """A convolution or pooling node's output."""
    axes, kind = x.ndim - 1, type(node).__name__
    if "Pool" in kind:
        size = np.resize(node.kernel_size, axes)
        weight = np.ones((len(x), 1, *size)) / (size.prod() if "Avg" in kind else 1)
        groups, dilation, bias = len(x), np.ones(axes, int), np.zeros(len(x))
    else:
        weight, groups, bias = node.weight, node.groups, node.bias
        dilation = np.resize(node.dilation, axes)
    spans = (np.array(weight.shape[2:]) - 1) * dilation + 1
    if isinstance(node.padding, str):
        pads = [((span - 1) // 2, span // 2) for span in spans]
    else:
        pads = [(pad, pad) for pad in np.resize(node.padding, axes)]
    seen = sliding_window_view(np.pad(x, [(0, 0), *pads]), spans, tuple(range(1, axes + 1)))
    seen = seen[tuple(slice(None, None, k) for k in (1, *np.resize(node.stride, axes), *dilation))]
    summed = range(1, axes + 2), [0, *range(axes + 1, 2 * axes + 1)]
    pairs = zip(np.split(weight, groups), np.split(seen, groups), strict=True)
    result = np.concatenate([np.tensordot(part, group, summed) for part, group in pairs])
    return result + bias.reshape(-1, *[1] * axes)


def play(table, spikes, population, latency=0, read="count"):
    """The same from a table: a population's spikes or voltages, less its latency."""
    net, rows = spikelet.Network(table), []
    for row in [*spikes, *[0] * latency]:
        net.inject("input", np.ravel(row) if np.ndim(row) else row)
        net.run(1)
        rows.append(getattr(net, read)(population))
    assert not net.clamps()
    return np.array(rows[latency:])
