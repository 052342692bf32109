import numpy as np
import pytest

from spikelet import Spec, compile
from spikelet_shared.errors import SpikeletError

WEIGHTS, BIAS = np.arange(6).reshape(2, 3) / 8, np.array([0.5, 0, 1])
NET = """[populations.a]
model = "source"
size = 2
[populations.b]
model = "if"
size = 3
bias = { file = "all.npz", key = "bias" }
[[projections]]
from = "a"
to = "b"
weight = WEIGHT
"""


def made(weight):
    spec = Spec().population("a", model="source", size=2)
    return spec.population("b", model="if", size=3, bias=BIAS).projection("a", "b", weight=weight)


@pytest.fixture
def net(tmp_path):
    np.save(tmp_path / "w.npy", WEIGHTS.astype(">f4"))
    np.savez_compressed(tmp_path / "all.npz", bias=BIAS, torch=WEIGHTS.T)
    np.savez(tmp_path / "one.npz", WEIGHTS)
    np.save(tmp_path / "nan.npy", WEIGHTS * np.nan)
    np.save(tmp_path / "objects.npy", np.array([{}]), allow_pickle=True)
    (tmp_path / "cut.npy").write_bytes((tmp_path / "w.npy").read_bytes()[:-3])

    def write(weight):
        (tmp_path / "net.toml").write_text(NET.replace("WEIGHT", weight))
        return tmp_path / "net.toml"

    return write


@pytest.mark.parametrize(
    "keys", ['"w.npy"', '"one.npz"', '"all.npz", key = "torch", transpose = true']
)
def test_arrays_come_from_files_beside_the_spec(net, keys):
    assert compile(net(f"{{ file = {keys} }}")) == compile(made(WEIGHTS))


def test_python_takes_the_same_table(net, tmp_path):
    assert compile(made({"file": tmp_path / "w.npy"})) == compile(made(WEIGHTS))


@pytest.mark.parametrize(
    ("weight", "message"),
    [
        ('{ file = "lost.npy" }', "lost.npy"),
        ('{ file = "all.npz" }', "name one of its arrays .*bias, torch"),
        ('{ file = "all.npz", key = "torc" }', 'did you mean "torch"'),
        ('{ file = "all.npz", key = "torch" }', "needs 2 rows"),
        ('{ file = "objects.npy" }', "not a NumPy file of numbers"),
        ('{ file = "cut.npy" }', "a damaged one"),
        ('{ file = "nan.npy" }', "finite"),
        ('"w.npy"', 'write { file = "w.npy" }'),
    ],
)
def test_a_wrong_file_is_named_at_its_line(net, weight, message):
    with pytest.raises(SpikeletError, match=rf"net.toml:11: projections\[0\].weight: .*{message}"):
        compile(net(weight))


def test_a_large_spec_is_announced_before_it_is_parsed(tmp_path, caplog):
    (tmp_path / "net.toml").write_text("= not TOML\n" + "#" * 5_000_000)
    with pytest.raises(SpikeletError, match="not valid TOML"):
        compile(tmp_path / "net.toml")
    assert "reading 5 MB" in caplog.text
    assert ".npy" in caplog.text
