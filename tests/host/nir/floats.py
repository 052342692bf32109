"""A float simulation of a flat NIR graph, node by node. It shares no code with the importer."""

from collections import defaultdict

import numpy as np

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
            elif kind == "Scale":
                x = node.scale * x
            elif kind == "Delay":
                inputs[name].append(x)
                then = step - np.rint(node.delay / dt).astype(int)
                x = np.array([inputs[name][t][i] if t >= 0 else 0 for i, t in enumerate(then)])
            elif kind not in ("Output", "Flatten"):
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


def play(table, spikes, population, latency=0, read="count"):
    """The same from a table: a population's spikes or voltages, less its latency."""
    net, rows = spikelet.Network(table), []
    for row in [*spikes, *[0] * latency]:
        net.inject("input", row)
        net.run(1)
        rows.append(getattr(net, read)(population))
    assert not net.clamps()
    return np.array(rows[latency:])
