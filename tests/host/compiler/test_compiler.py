from zlib import crc32

import numpy as np
import pytest

from spikelet import Network, Spec, SpikeletError, compile
from spikelet.spec.portable import Draws
from spikelet_shared import snn

EXAMPLE = """\
dt_ms = 1.0
seed = 1

[parameters]
n = 100

[populations.cells]
size = "n"
model = "lif"
tau_ms = 20
v_rest = -49
v_threshold = -50
v_reset = -60
refractory_ms = 5
v_init = { uniform = [-60, -50] }

[populations.out]
size = 4
model = "izhikevich"
bias = 10

[[projections]]
from = "cells"
to = "out"
connect = { probability = 0.2 }
weight = 1.62
synapse = { exponential_ms = 5 }
delay_ms = 1
"""


@pytest.fixture
def example(tmp_path):
    path = tmp_path / "net.toml"
    path.write_text(EXAMPLE)
    return path


def test_a_spec_gives_the_same_bytes_everywhere(example):
    assert crc32(compile(example)[:-4]) == 1378605567
    assert compile(example, seed=2) != compile(example)


def test_python_and_toml_say_the_same(example):
    spec = Spec(dt_ms=1, seed=1, n=100)
    volts = {"v_rest": -49, "v_threshold": -50, "v_reset": -60, "v_init": {"uniform": [-60, -50]}}
    spec.population("cells", size="n", model="lif", tau_ms=20, refractory_ms=5, **volts)
    spec.population("out", size=4, model="izhikevich", bias=10)
    keys = {"connect": {"probability": 0.2}, "synapse": {"exponential_ms": 5}}
    spec.projection("cells", "out", weight=1.62, **keys)
    assert compile(spec) == compile(example)
    assert Network(compile(spec, n=7)).size("cells") == 7


@pytest.mark.parametrize(
    ("connect", "sizes", "rows"),
    [
        ("all", (2, 2), [[0, 1], [0, 1]]),
        ("one-to-one", (2, 2), [[0], [1]]),
        ("others", (3, 3), [[1, 2], [0, 2], [0, 1]]),
        ("blocks", (2, 4), [[0, 1], [2, 3]]),
        ("blocks", (4, 2), [[0], [0], [1], [1]]),
        ("cycle", (2, 4), [[0, 2], [1, 3]]),
        ("cycle", (4, 2), [[0], [1], [0], [1]]),
        ({"cycle": 1}, (3, 3), [[1], [2], [0]]),
        ({"pairs": [[1, 0], [0, 1]]}, (2, 2), [[1], [0]]),
        ({"probability": 0}, (2, 2), [[], []]),
        ({"probability": 1}, (2, 2), [[0, 1], [0, 1]]),
    ],
)
def test_connection_rules(connect, sizes, rows):
    spec = Spec()
    for name, size in zip("ab", sizes, strict=True):
        spec.population(name, size=size, model="izhikevich")
    table = snn.decode(compile(spec.projection("a", "b", connect=connect, weight=1)))
    assert list(table.projections[0].row_lengths) == [len(row) for row in rows]
    assert list(table.projections[0].targets) == [j for row in rows for j in row]


def test_weights_follow_their_pairs_and_matrices():
    spec = Spec().population("a", size=2, model="izhikevich")
    spec.projection("a", "a", name="listed", connect={"pairs": [[1, 0], [0, 1]]}, weight=[3, 4])
    spec.projection("a", "a", name="matrix", connect="others", weight=[[0, 4], [3, 0]])
    net = Network(compile(spec))
    assert net.weights("listed") == net.weights("matrix") == pytest.approx([4, 3], abs=1e-3)


@pytest.mark.parametrize("probability", [1e-4, 0.02, 0.7])
def test_random_connections_have_the_right_density_throughout(probability):
    trials = int(100_000 / probability)
    hits = Draws(1, "test").successes(trials, probability)
    assert (np.diff(hits) > 0).all()
    assert np.histogram(hits, 10, (0, trials))[0] == pytest.approx([10_000] * 10, rel=0.04)


def test_an_input_that_could_overflow_is_refused_by_name():
    spec = Spec().population("a", size=3000, model="source")
    spec.population("b", size=1, model="izhikevich").projection("a", "b", weight=399)
    with pytest.raises(SpikeletError, match=r'population "b".*"a->b".*does not fit 31 bits'):
        compile(spec)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('to = "out"', 'to = "outt"', ':24: projections[0].to: no population "outt"; did you mean'),
        (
            "tau_ms = 20",
            "tau = 20",
            ':10: populations.cells.tau: unknown key; did you mean "tau_ms',
        ),
        ("tau_ms = 20", "", ":7: populations.cells.tau_ms: this key is missing"),
        ("tau_ms = 20", "tau_ms = -1", ":10: populations.cells.tau_ms: must not be negative"),
        ("tau_ms = 20", "tau_ms = nan", ":10: populations.cells.tau_ms: must be a finite number"),
        ("tau_ms = 20", "tau_ms = = 2", ":10:10: not valid TOML"),
        ("size = 4", "size = 0", ":18: populations.out.size: must be greater than or equal to 1"),
        ("size = 4", "size = 2.5", ":18: populations.out.size: must be a whole number"),
        ("size = 4", "size = true", ":18: populations.out.size: must be a number"),
        ("size = 4", 'size = "m"', ':18: populations.out.size: no parameter "m"'),
        ("size = 4", "size = \"exec('1')\"", ":18: populations.out.size: cannot work out"),
        ('"izhikevich"', '"izikevich"', ':19: populations.out.model: no model "izikevich"; did'),
        ("bias = 10", "bias = [1, 2]", ":20: populations.out.bias: needs one value or 4, not 2"),
        ("bias = 10", "bias = 1e6", ":20: populations.out.bias: does not fit 31 bits"),
        ("v_reset = -60", "v_reset = -40", ":13: populations.cells.v_reset: v_reset must be below"),
        ("weight = 1.62", "weight = 1e5", ":26: projections[0].weight: does not fit 31 bits"),
        ("weight = 1.62", "weight = 1e-9", ":26: projections[0].weight: rounds to nothing"),
        ("0.2 }", "2 }", ":25: projections[0].connect: the probability 2 is not between"),
        ("{ probability = 0.2 }", '"one-to-one"', ":25: projections[0].connect: one-to-one needs"),
        ("delay_ms = 1", "delay_ms = 1e4", ":28: projections[0].delay_ms: comes to 10,000 ticks"),
        ("delay_ms = 1", "stdp = { potentiation = 1 }", ":28: projections[0].stdp: needs bounds"),
        ("delay_ms = 1", "stdp.potentation = 1", ":28: projections[0].stdp.potentation: unknown"),
        ("seed = 1", "sead = 1", ':2: sead: unknown key; did you mean "seed"?'),
    ],
)
def test_a_bad_spec_names_the_file_the_place_and_the_cause(cli, tmp_path, old, new, message):
    (tmp_path / "net.toml").write_text(EXAMPLE.replace(old, new))
    outcome = cli("compile", "net.toml", "-o", "net.snn")
    assert outcome.status == 2 and outcome.err.startswith("spikelet: net.toml" + message)
    assert [path.name for path in tmp_path.iterdir()] == ["net.toml"]
