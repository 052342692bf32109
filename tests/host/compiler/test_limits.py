"""What is too large is refused before memory is taken for it."""

import os
import re
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import nir
import numpy as np
import pytest

import spikelet
from spikelet.compiler import check
from spikelet_shared import limits
from spikelet_shared.errors import SpikeletError

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))
import spikelet
from spikelet_shared.errors import SpikeletError
for path in sys.argv[1:]:
    try:
        print(len(spikelet.compile(path)))
    except SpikeletError as error:
        print(error)
"""
LAYER = '[populations.p#]\nsize = 50000\nmodel = "if"\n'
ENSEMBLE = "[ensembles.e#]\nsize = 1000\n"
DENSE = '[[connections]]\nfrom = "e0"\nto = "p0"\ntransform = { sum = 1 }\n'


def many(text, count=1):
    return "".join(text.replace("#", str(i)) for i in range(count))


def graph(size, layers, **linear):
    """An input, then a chain of linear nodes, which feeds each layer."""
    chain = {"in": nir.Input(np.array([size]))} | linear
    width = len(linear["w"].weight) if linear else size
    ends = {f"out{i}": nir.Output(np.array([width])) for i in range(layers)}
    names = list(chain)
    edges = [*pairwise(names), *((names[-1], end) for end in ends)]
    return nir.NIRGraph(chain | ends, edges, {"dt_ms": 1.0}, type_check=False)


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS")
def test_huge_networks_are_refused_within_a_gigabyte(tmp_path):
    wide = nir.Linear(np.ones((1000, 1000), np.int8))
    cases = [
        (many(LAYER).replace("50000", "1000000000"), "65535"),
        (many(LAYER, 1000), "1,000,000 neurons"),
        (many(LAYER) + '[[projections]]\nfrom = "p0"\nto = "p0"\nweight = 1', "20,000,000"),
        (many(ENSEMBLE) + "dimensions = 60000", "60,000,000 neurons"),
        (many(ENSEMBLE + "dimensions = 60\n", 500), "1,000,000 neurons"),
        (many(ENSEMBLE + 'encoders = "mixed"\n', 1000), "1,024 populations"),
        (many(ENSEMBLE) + many(LAYER).replace("50000", "10000") + DENSE * 100, "20,000,000"),
        ("a" + ".a" * 100000 + " = 1", "too many dotted parts"),
        ("a = " + "[" * 100000, "not valid TOML"),
        (graph(10**9, 1), "the limit is 65,535"),
        (graph(60000, 20), "1,000,000 neurons"),
        (graph(1000, 200, w=wide), "20,000,000 synapses"),
        (graph(1000, 1, w=wide, d=nir.Delay(np.arange(1000) / 1000)), "40,000,000 weights"),
    ]
    paths = []
    for i, (net, _) in enumerate(cases):
        paths.append(tmp_path / f"{i}.{'toml' if isinstance(net, str) else 'nir'}")
        paths[-1].write_text(net) if isinstance(net, str) else nir.write(paths[-1], net)
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each thread reserves memory
    command = [sys.executable, "-c", CAPPED, *paths]
    child = subprocess.run(command, capture_output=True, text=True, env=one_thread)
    assert child.returncode == 0, child.stderr
    for line, (_, message) in zip(child.stdout.splitlines(), cases, strict=True):
        assert message in line


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('seed = "9 ** 9 ** 9"', "cannot work out"),
        ("seed = \"open('ran', 'w')\"", "cannot work out"),
        (f'seed = "{"1 + " * 999}1"', "200 characters"),
        ('[parameters]\na = 1e9\nb = "a * a"', "must be a finite number"),
        ('[parameters]\na = "b"\nb = "a"', "depends on itself"),
        ('include = ["net.toml"]', "would include itself"),
        (f'include = ["{"x" * 300}.toml"]', "there is no file"),
    ],
    ids=range(7),
)
def test_a_spec_cannot_run_code_or_run_away(cli, text, message):
    Path("net.toml").write_text(text)
    with pytest.raises(SpikeletError, match=message):
        spikelet.compile("net.toml")
    assert not Path("ran").exists()


def test_a_long_chain_of_parameters_may_come_in_any_order():
    chain = {f"p{i}": f"p{i + 1} + 1" for i in range(2000)}
    spec = spikelet.Spec(**chain, p2000=1).population("cells", size="p0", model="if")
    assert check(spec).populations["cells"].size == 2001


def test_the_manual_gives_every_limit():
    manual = (Path(__file__).parents[3] / "docs/spec.md").read_text("utf-8")
    rows = re.findall(r"\| ([\d,]+)( MiB)? \| `([A-Z_]+)`( \u2212 1)? \|", manual)
    given = {
        name: (int(n.replace(",", "")) << (20 if mib else 0)) + bool(less_one)
        for n, mib, name, less_one in rows
    }
    assert given == {name: value for name, value in vars(limits).items() if name.isupper()}
