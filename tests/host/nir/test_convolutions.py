from pathlib import Path

import nir
import numpy as np
import pytest

from spikelet import Network, Spec, compile, crosstest
from spikelet.compiler.estimate import describe, estimate
from spikelet.compiler.inspection import inspect
from spikelet.nir.export import export_nir
from spikelet_shared.errors import SpikeletError
from tests.host.nir.floats import play, simulate
from tests.host.nir.graphs import DT, chain, dense, spikes
from tests.targets import interpreter

CNN = Path(__file__).parents[4] / "shared/data/nir/cnn_sinabs.nir"
published = pytest.mark.skipif(not CNN.exists(), reason="the NIR paper's files are absent")


def conv(*size, stride=1, padding=0, dilation=1, groups=1):
    """Weights in eighths, which a table holds exactly."""
    rng = np.random.default_rng(size)
    weight, bias = rng.integers(-3, 5, size) / 8, rng.integers(-1, 2, size[0]) / 8
    kind = nir.Conv2d if len(size) == 4 else nir.Conv1d
    return kind(None, weight, stride, padding, dilation, groups, bias)


def pool(kind=nir.SumPool2d, size=2, stride=2, padding=0):
    return kind(*(np.array([number] * 2) for number in (size, stride, padding)))


def flat(inputs):
    matrix = nir.Linear(np.round(dense(inputs, 5, 0.05).weight * 8) / 8)
    return {"flat": nir.Flatten({"input": None}, 0), "matrix": matrix}


def pictured(shape, cells=None, **nodes):
    """With scalar parameters, and an Output of no shape."""
    cells = cells or nir.IF(np.array(1000.0), np.array(1.03))
    graph = chain(1, 1, **nodes, cells=cells)
    graph.nodes["input"] = nir.Input(np.array(shape))
    return graph


def pictures(shape, steps=20, rate=0.3):
    return spikes(steps, np.prod(shape), rate).reshape(steps, *shape)


PICTURE = 2, 7, 8
CHAINS = {  # the input's shape, the nodes, and the ticks to the neurons
    "strided": (PICTURE, {"a": conv(3, 2, 3, 2, stride=(2, 1), padding=(1, 0))}, 1),
    "dilated, in groups": (PICTURE, {"a": conv(4, 1, 3, 3, dilation=2, groups=2)}, 1),
    "same": (PICTURE, {"a": conv(2, 2, 2, 3, padding="same")}, 1),
    "line": ((2, 9), {"a": conv(4, 1, 3, stride=2, padding=1, dilation=2, groups=2)}, 1),
    "sum": (PICTURE, {"a": pool()}, 1),
    "overlapping mean": (PICTURE, {"a": pool(nir.AvgPool2d, 4, 2, 1)}, 1),
    "pool, conv": (PICTURE, {"a": pool(nir.AvgPool2d), "b": conv(3, 2, 3, 3, padding=1)}, 1),
    "conv, pool": (PICTURE, {"a": conv(3, 2, 3, 3, padding=2, dilation=2), "b": pool()}, 1),
    "pool, matrix": (PICTURE, {"a": pool(), **flat(24)}, 1),
    "conv, conv": (PICTURE, {"a": conv(3, 2, 3, 3), "b": conv(2, 3, 2, 2, padding=1)}, 2),
    "conv, matrix": (PICTURE, {"a": conv(1, 2, 3, 3), **flat(30)}, 2),
}


@pytest.mark.parametrize("case", CHAINS)
def test_chains_of_convolutions_and_pooling_are_stored_as_kernels(case):
    shape, nodes, latency = CHAINS[case]
    graph, x = pictured(shape, **nodes), pictures(shape)
    expected = simulate(graph, x, DT)["cells"].reshape(len(x), -1)
    table = compile(graph, dt_ms=1)
    assert 0.02 < expected.mean() < 0.8
    assert (play(table, x, "cells", latency) == expected).all()
    assert inspect(table)["projections"][0]["stored_as"] == "kernel"


@pytest.mark.parametrize("case", [case for case in CHAINS if CHAINS[case][2] == 1])
def test_an_exported_convolution_means_the_same_here_and_in_floats(tmp_path, case):
    shape, nodes, _ = CHAINS[case]
    graph, x = pictured(shape, **nodes), pictures(shape)
    for node in graph.nodes.values():
        if hasattr(node, "bias"):
            node.bias = 0 * node.bias
    export_nir(graph, tmp_path / "net.nir", dt_ms=1)
    again = nir.read(tmp_path / "net.nir", type_check=False)
    fed = [type(again.nodes[end]).__name__ for start, end in again.edges if start == "input"]
    assert fed[0].startswith(("Conv", "SumPool", "AvgPool"))
    expected = simulate(graph, x, DT)["cells"]
    assert (simulate(again, x, DT)["cells"] == expected).all()
    assert (play(compile(tmp_path / "net.nir"), x, "cells", 1) == expected.reshape(20, -1)).all()


def test_a_spec_of_convolutions_exports_with_shapes_that_nir_accepts(tmp_path):
    spec, cells = Spec().population("input", model="source", size=36), {"model": "if"}
    spec.population("a", size=32, v_threshold=1, bias=0.125, **cells)
    spec.population("b", size=8, v_threshold=1, **cells).population(
        "c", size=3, v_threshold=9, **cells
    )
    first, second = {"shape": [1, 6, 6], "kernel": 3}, {"shape": [2, 4, 4], "kernel": 2}
    spec.projection("input", "a", connect={"convolution": first}, weight=conv(2, 1, 3, 3).weight)
    spec.projection("a", "b", connect={"pooling": second}, weight=0.25)
    export_nir(spec.projection("b", "c", weight=1), tmp_path / "net.nir")
    kinds = {type(node).__name__ for node in nir.read(tmp_path / "net.nir").nodes.values()}
    assert kinds >= {"Conv2d", "AvgPool2d", "Flatten"}
    before = play(compile(spec), pictures([36]), "b")
    assert before.any()
    assert play(compile(tmp_path / "net.nir"), pictures([36]), "b").sum() == pytest.approx(
        before.sum(), rel=0.1
    )


def test_a_threshold_fires_above_its_level_and_forgets():
    graph = pictured(PICTURE, nir.Threshold(np.array(0.5)), a=conv(3, 2, 3, 3))
    x = pictures(PICTURE)
    floats = simulate(graph, x, DT)
    assert (floats["a"] == 0.5).any()
    assert (play(compile(graph, dt_ms=1), x, "output", 2) == floats["cells"].reshape(20, -1)).all()


def test_neurons_that_differ_within_a_channel_get_listed_synapses_and_a_note(caplog):
    r = np.random.default_rng(0).choice([500.0, 1000], (3, 5, 6))
    graph, x = pictured(PICTURE, nir.IF(r, r * 0 + 1), a=conv(3, 2, 3, 3)), pictures(PICTURE)
    expected = simulate(graph, x, DT)["cells"].reshape(20, -1)
    assert (play(compile(graph, dt_ms=1), x, "cells", 1) == expected).all()
    assert "in place of a kernel" in caplog.text


@pytest.mark.parametrize(
    ("shape", "node", "message"),
    [
        ((3, 4, 4), conv(1, 2, 3, 3), r"takes 2 channels of 2 axes, but gets \[3, 4, 4\]"),
        ((2, 2, 2), conv(1, 2, 3, 3), "the kernel is larger"),
        ((2, 4, 4), conv(1, 2, 3, 3, stride=0), "stride must hold whole numbers from 1"),
        ((16,), pool(), "takes channels, rows and columns"),
    ],
)
def test_a_convolution_that_does_not_fit_is_refused_by_name(shape, node, message):
    with pytest.raises(SpikeletError, match=f'node "a": {message}'):
        compile(pictured(shape, a=node), dt_ms=1)


@pytest.fixture(scope="module")
def cnn():
    return compile(CNN, dt_ms=1000)


@published
def test_the_papers_cnn_is_small_and_fires_as_floats_do(cnn):
    x = pictures((2, 34, 34), 100, 0.02)
    expected = simulate(nir.read(CNN), x, 1)
    played = Network(cnn).play({"input": x.reshape(100, -1)}, 105).spikes
    print(f"{len(cnn):,} bytes")
    assert len(cnn) <= 100_000
    for late, name in enumerate(["1", "3", "6", "10", "12"], 1):
        got = played[name][late : 100 + late].sum()
        print(f"layer {name}: {got} spikes, and {expected[name].sum():.0f} in floats")
        assert expected[name].any()
        assert got == pytest.approx(expected[name].sum(), rel=0.02)


@published
def test_the_papers_cnn_is_said_to_fit_a_pi_but_no_brick(cnn):
    assert "does not fit" in describe(estimate(cnn, "ev3"))
    assert "does not fit" not in describe(estimate(cnn, "pi"))


@pytest.mark.slow
def test_a_convolution_is_identical_on_arm926(tmp_path):
    interpreter(target := "arm926-micropython")
    table = tmp_path / "net.snn"
    table.write_bytes(compile(pictured(PICTURE, **CHAINS["pool, conv"][1]), dt_ms=1))
    (recording,) = crosstest.prepare(tmp_path, str(table))
    assert {one.status for one in crosstest.check(target, tmp_path, [recording])} == {"identical"}
