"""Small NIR graphs to import."""

import nir
import numpy as np

DT = 1e-3


def spikes(steps, size, rate=0.3):
    return (np.random.default_rng(1000).random((steps, size)) < rate).astype(float)


def chain(size, out, more=(), **nodes):
    nodes = {"input": nir.Input(np.array([size])), **nodes, "output": nir.Output(np.array([out]))}
    edges = list(zip(nodes, list(nodes)[1:], strict=False))
    return nir.NIRGraph(nodes, [*edges, *more], type_check=False)


def layer(kind, size, taus=2):
    draw = np.random.default_rng(size).uniform
    fields = {"r": draw(200, 400, size) if kind in ("I", "IF") else draw(2, 4, size)}
    if "Cuba" in kind:
        tau_syn = np.resize(np.linspace(1, 6, taus) * DT, size)
        fields |= {"tau_syn": tau_syn, "w_in": draw(1, 2, size)}
    if "L" in kind:
        fields["tau_mem" if "Cuba" in kind else "tau"] = draw(2, 8, size) * DT
        fields["v_leak"] = draw(-0.2, 0.2, size) * kind.endswith("F")
    if kind.endswith("F"):
        fields |= {"v_threshold": draw(0.8, 1.2, size), "v_reset": draw(-0.3, 0.1, size)}
    return getattr(nir, kind)(**fields)


def dense(inputs, outputs, mean=0.2):
    rng = np.random.default_rng([inputs, outputs])
    return nir.Affine(rng.normal(mean, 0.3, (outputs, inputs)), rng.normal(0, 0.1, outputs))


def leaky(beta, size=1, alpha=None, threshold=1.0):
    """snnTorch's Leaky, or with `alpha` its Synaptic, as it exports them."""
    r, zero = np.ones(size) / (1 - np.asarray(beta)), np.zeros(size)
    zero = zero + 0  # with a size of (), a scalar
    shared = {"r": r, "v_leak": zero, "v_threshold": zero + threshold, "v_reset": zero}
    if alpha is None:
        return nir.LIF(tau=r * 1e-4, **shared)
    w_in = np.ones(size) / (1 - np.asarray(alpha))
    return nir.CubaLIF(tau_syn=w_in * 1e-4, tau_mem=r * 1e-4, w_in=w_in, **shared)


def one_neuron(weight, beta=0.5):
    return chain(1, 1, w=nir.Linear(np.array([[weight]], float)), cell=leaky(beta))


def exported(cell, first_axes, gain=1):
    """With the shapes that an exporter writes for its sample."""
    first = dense(6, 12)
    graph = chain(6, 12, w=nir.Affine(gain * first.weight, gain * first.bias), cells=cell)
    graph.nodes["input"] = nir.Input(np.array([*first_axes, 6]))
    graph.nodes["output"] = nir.Output(np.array([*first_axes, 12]))
    return graph


def scalars(kind, **fields):
    fields = {"r": 1, "v_threshold": 1} | ({"v_leak": 0} if "L" in kind else {}) | fields
    return getattr(nir, kind)(**{key: np.array(one, float) for key, one in fields.items()})
