from itertools import product

import numpy as np
import pytest

from spikelet import Spec, compile
from spikelet_shared import snn, wiring
from spikelet_shared.errors import SpikeletError

CASES = [  # the source's shape, the target's, the kernel's, and the other keys
    ((2, 5, 6), (3, 3, 4), (3, 2, 3, 3), {}),
    ((2, 7, 6), (2, 4, 5), (2, 2, 3, 2), {"stride": [2, 1], "padding": [1, 0]}),
    ((4, 6, 6), (6, 4, 4), (6, 2, 3, 3), {"dilation": 2, "padding": 1, "groups": 2}),
    ((1, 4, 5), (2, 4, 5), (2, 1, 2, 4), {"padding": "same"}),
    ((2, 7, 6), (3, 3, 3), (3, 2, 3, 3), {"pool": 2, "padding": 1}),
    ((3, 9), (2, 4), (2, 3, 3), {"stride": 2}),
]


def spec(sources, targets, weight=1, rule="convolution", tau_ms=0, **keys):
    made = Spec().population("a", model="source", size=sources)
    made.population("b", model="lif", size=targets, tau_ms=tau_ms, v_threshold=1)
    return made.projection("a", "b", connect={rule: keys}, weight=weight)


def matrix(table):
    """Of the first projection, as a loader expands it."""
    table = snn.decode(table)
    one = table.projections[0]
    full = np.zeros([population.size for population in table.populations])
    sources = np.repeat(np.arange(len(full)), one.row_lengths)
    full[sources, one.targets] = np.array(one.weights) / one.weight_scale
    assert wiring.in_order(one.row_lengths, one.targets)
    return full


def convolve(x, kernel, out, stride=1, padding=0, dilation=1, groups=1, pool=1):
    if x.ndim == 2:
        return convolve(x[:, None], kernel[:, :, None], (out[0], 1, out[1]), stride)
    rows, columns = x.shape[1] // pool, x.shape[2] // pool
    x = x[:, : rows * pool, : columns * pool].reshape(-1, rows, pool, columns, pool).sum((2, 4))
    same = [((size - 1) // 2, size // 2) for size in kernel.shape[2:]]
    pads = same if padding == "same" else [(p, p) for p in np.resize(padding, 2)]
    x, result, step = np.pad(x, [(0, 0), *pads]), np.zeros(out), np.resize(stride, 2)
    for c, i, j in product(*map(range, out)):
        group = np.split(x, groups)[c * groups // out[0]]
        seen = group[:, i * step[0] :: dilation, j * step[1] :: dilation]
        result[c, i, j] = (seen[:, : kernel.shape[2], : kernel.shape[3]] * kernel[c]).sum()
    return result


@pytest.mark.parametrize(("shape", "out", "size", "keys"), CASES)
def test_a_table_stores_the_kernel_and_expands_it(shape, out, size, keys):
    rng = np.random.default_rng(0)
    kernel, x = rng.integers(-8, 9, size) / 8, rng.random(shape)
    made = spec(x.size, np.prod(out), kernel.tolist(), shape=shape, kernel=size[2:], **keys)
    table = compile(made)
    assert x.ravel() @ matrix(table) == pytest.approx(convolve(x, kernel, out, **keys).ravel())
    assert len(table) < 400 + 2 * kernel.size
    assert snn.encode(snn.decode(table)) == table


def test_pooling_keeps_channels_apart_and_steps_by_its_kernel():
    x = np.arange(32.0).reshape(2, 4, 4)
    full = matrix(compile(spec(32, 8, 0.25, "pooling", shape=[2, 4, 4], kernel=2)))
    assert x.ravel() @ full == pytest.approx(x.reshape(2, 2, 2, 2, 2).mean((2, 4)).ravel())


def test_targets_that_differ_in_tau_get_their_synapses_listed():
    table = compile(spec(3, 2, [1, 2], tau_ms=[0, 1], shape=[1, 3], kernel=2))
    assert snn.decode(table).projections[0].rule == wiring.LIST
    kick = 1 - np.exp(-1)
    assert matrix(table) == pytest.approx(np.array([[1, 0], [2, kick], [0, 2 * kick]]), abs=1e-3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shape": [1, 4, 5]}, 'has 20 neurons, but "from" has 16'),
        ({"kernel": 2}, '"to" needs a multiple of 9 neurons, not 8'),
        ({"kernel": 5}, "the kernel is larger"),
        ({"strides": 2}, 'did you mean "stride"'),
        ({"stride": 0}, "stride must be at least 1"),
        ({"groups": 2}, "do not divide into 2 groups"),
        ({"padding": "same", "stride": 2}, "needs a stride of 1"),
        ({"weight": np.ones((3, 3))}, r"weight: the kernel's shape must be \[2, 1, 3, 3\]"),
    ],
)
def test_a_convolution_that_does_not_fit_says_what_would(keys, message):
    with pytest.raises(SpikeletError, match=message):
        compile(spec(16, 8, **{"shape": [1, 4, 4], "kernel": 3} | keys))


@pytest.mark.parametrize("number", range(17))
def test_a_loader_refuses_a_damaged_convolution_or_keeps_within_its_populations(number):
    for value in (0, 3, 65535):
        table = snn.decode(compile(spec(16, 8, shape=[1, 4, 4], kernel=3)))
        table.projections[0].convolution[number] = value
        try:
            assert matrix(snn.encode(table)).shape == (16, 8)
        except SpikeletError as error:
            assert "convolution" in str(error) or "synapses" in str(error)
