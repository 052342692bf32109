import sys

import numpy as np
import pytest
from scipy import sparse

from spikelet import Network, Spec, SpikeletError, replay

MATRIX = np.array([[0, 1.5, 0], [-2, 0, 3]])


@pytest.fixture
def net():
    spec = Spec().population("a", size=2, model="source")
    spec.population("b", size=3, model="lif", tau_ms=5, v_threshold=1)
    pairs = {"pairs": [[1, 2], [0, 1], [1, 0]]}
    spec.projection("a", "b", name="p", connect=pairs, weight=[0.3, 0.1, 0.2], bounds=[-4, 4])
    spec.projection("b", "b", name="other", weight=0.25, bounds=[0, 1])
    return Network(spec.projection("a", "b", name="fixed", weight=0.5))


def close(matrix):
    return pytest.approx(np.array(matrix), abs=3e-4)


def test_a_matrix_has_a_row_for_each_source(net):
    assert net.weight_matrix("p") == close([[0, 0.1, 0], [0.2, 0, 0.3]])
    assert (net.weight_matrix("p", sparse=True).toarray() == net.weight_matrix("p")).all()
    assert net.weight_matrix("fixed").tolist() == [net.weights("fixed", source=0)] * 2


@pytest.mark.parametrize(
    "form", [np.array, np.ndarray.tolist, sparse.csr_array, sparse.coo_matrix, lambda m: m[m != 0]]
)
def test_set_and_added_weights_act_and_replay(net, form, tmp_path):
    net.add("other", 1e-6)  # less than a step
    other = net.weights("other")
    with net.record(tmp_path / "run.snnlog"):
        net.set_weights("p", form(MATRIX))
        assert net.weight_matrix("p") == close(MATRIX)
        net.add("p", form(MATRIX))
        assert net.weight_matrix("p") == close([[0, 3, 0], [-4, 0, 4]])
        assert (net.play({"a": [0, 1]}, 20).counts("b") > 0).tolist() == [False, False, True]
    assert net.weights("other") == other
    assert replay(tmp_path / "run.snnlog", "python").state_hash == net.state_hash()


def test_what_was_read_can_be_set_without_a_change(net):
    net.add("p", 100, source=0)
    before = net.state_hash()
    net.set_weights("p", net.weight_matrix("p"))
    assert net.state_hash() == before


def test_small_matrices_add_up(net):
    before = net.weights("other")[0]
    for _ in range(200):
        net.add("other", np.full((3, 3), 5e-6))
    assert net.weights("other") == pytest.approx([before + 0.001] * 9, abs=2e-6)


def test_a_frozen_projection_is_set_but_not_added_to(net):
    net.learn(False)
    net.set_weights("p", MATRIX)
    net.add("p", MATRIX)
    assert net.weight_matrix("p") == close(MATRIX)


@pytest.mark.parametrize(
    ("name", "matrix", "words"),
    [
        ("p", MATRIX.T, "transpose"),
        ("p", np.ones((2, 3)), r"\[0, 0\] is 1, but no synapse"),
        ("p", sparse.csr_array(np.ones((2, 3))), "no synapse"),
        ("p", 2 * MATRIX, r"\[1, 2\] is 6, outside the bounds -4 to 4"),
        ("p", MATRIX * np.nan, "NaN"),
        ("p", None, "array of numbers"),
        ("fixed", np.ones((2, 3)), "give it bounds"),
    ],
)
def test_a_matrix_that_does_not_fit_changes_nothing(net, name, matrix, words):
    before = net.state_hash()
    with pytest.raises(SpikeletError, match=words):
        net.set_weights(name, matrix)
    assert net.state_hash() == before


def test_without_scipy_the_cure_is_named(net, monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy.sparse", None)
    with pytest.raises(SpikeletError, match="pip install scipy"):
        net.weight_matrix("p", sparse=True)
