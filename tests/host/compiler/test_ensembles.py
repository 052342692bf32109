"""Ensembles, their decoders, and specs that include others."""

import re
from hashlib import sha256

import numpy as np
import pytest

from spikelet import Network, Reference, Spec, SpikeletError, compile
from spikelet.compiler import check
from spikelet.compiler.decoders import NOISE, solve

MODELS = ["lif", "hh"]


def reader(model="lif", seed=1000, outputs=1, ensemble=(), **connection):
    spec = Spec(seed=seed).ensemble("a", **{"size": 40, "model": model, **dict(ensemble)})
    spec.population("out", size=outputs, model="lif", tau_ms=0)
    return spec.connection("a", "out", **{"synapse_ms": 20, **connection})


def trace(net, x, ticks=100):
    net.inject("a.in", x)
    net.run(120)
    values = []
    for _ in range(ticks):
        net.run(1)
        values.append(net.voltages("out"))
    return np.array(values)


def decoded(net, x):
    return trace(net, x).mean(axis=0)


def error(net, function=lambda x: x):
    """The root mean square over x and time, ripple included."""
    gaps = [trace(net, x, 40) - function(x) for x in np.linspace(-0.95, 0.95, 11)]
    return np.sqrt(np.mean(np.square(gaps)))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("text", "function"),
    [("x", lambda x: x), ("x * x", np.square), ("min(abs(x), 0.5)", lambda x: min(abs(x), 0.5))],
)
def test_a_function_is_decoded(model, text, function):
    assert error(Network(compile(reader(model, function=text))), function) < 0.05


def test_forty_hh_neurons_decode_about_as_well_as_forty_lif():
    lif, hh = (
        np.mean([error(Network(compile(reader(model, seed)))) for seed in range(1000, 1005)])
        for model in MODELS
    )
    assert hh <= 1.5 * lif


@pytest.mark.parametrize("model", MODELS)
def test_a_rectifier_is_silent_below_its_intercepts(model):
    tuning = {"encoders": "positive", "intercepts": [0.1, 1], "radius": 2}
    net = Network(compile(reader(model, ensemble=tuning, function="max(0, x - 0.2)")))
    assert decoded(net, 0.15) == 0
    assert not any(net.count("a"))
    assert decoded(net, 1.5) == pytest.approx(1.3, abs=0.06)


@pytest.mark.parametrize(
    ("transform", "wanted"),
    [
        (-2, [-1, 0.4, -0.2]),
        ({"sum": 0.5}, [0.2, 0.2]),
        ([[1, 0], [-1, 0], [0, 3]], [0.7, 0.3]),
    ],
)
def test_transforms(transform, wanted):
    spec = reader(outputs=len(wanted), ensemble={"dimensions": 3}, transform=transform)
    assert decoded(Network(compile(spec)), [0.5, -0.2, 0.1]) == pytest.approx(wanted, abs=0.06)


def test_mixed_encoders_multiply():
    tuning = {"size": 80, "dimensions": 2, "encoders": "mixed"}
    net = Network(compile(reader(outputs=2, ensemble=tuning, function=["x0 * x1", "x1"])))
    for x0, x1 in (0.6, 0.6), (-0.6, 0.5), (0, -0.7):
        assert decoded(net, [x0, x1]) == pytest.approx([x0 * x1, x1], abs=0.05)


@pytest.mark.parametrize("model", MODELS)
def test_a_chain_is_stored_in_factors_and_runs_alike_everywhere(model):
    spec = Spec(seed=1000, gain=0.5).ensemble("a", size=40, model=model)
    spec.ensemble("b", size=30, model=model).population("out", size=1, model="lif", tau_ms=0)
    spec.connection("a", "b", function="gain - x").connection("b", "out", synapse_ms=20)
    nets = [Network(compile(spec), engine=engine) for engine in ("python", "vector", "native")]
    for net in (*nets, Reference(spec)):
        assert decoded(net, 0.9) == pytest.approx(-0.4, abs=0.06)
    assert len({net.state_hash() for net in nets}) == 1
    assert len(nets[0].weights("a->b")) + len(nets[0].weights("b.in->b")) == 40 + 30
    assert not nets[0].clamps()


@pytest.mark.parametrize("model", MODELS)
def test_decoders_learn_a_function_while_running(model):
    net = Network(compile(reader(model, function="0", bounds=[-0.1, 0.1])))
    assert error(net, np.square) > 0.4
    for x in np.random.default_rng(1000).uniform(-1, 1, 400):
        net.inject("a.in", x)
        net.run(60)
        net.count("a")
        net.run(40)
        net.correct("a->out", [0.001 * (x * x - net.voltages("out")[0])], net.count("a"))
    assert error(net, np.square) < 0.06


def test_a_block_changes_the_neurons_and_not_the_decoders():
    whole, blocked = (Network(compile(reader("hh", ensemble={"sodium": s}))) for s in (1, 0.2))
    assert whole.weights("a->out") == blocked.weights("a->out")
    assert error(blocked) > 2 * error(whole)


def test_the_solver_agrees_with_lapack():
    random = np.random.default_rng(0)
    counts, targets = random.integers(0, 200, (90, 25)), random.normal(size=(90, 2))
    gamma = counts.T @ counts + 90 * (NOISE * counts.max()) ** 2 * np.eye(25)
    assert solve(counts, targets) == pytest.approx(np.linalg.solve(gamma, counts.T @ targets))


def test_decoders_are_the_same_on_every_machine():
    spec = reader(ensemble={"size": 10, "dimensions": 2, "encoders": "mixed"}, function="x0 * x1")
    weights = check(spec).projections["a->out"].weight
    assert sha256(weights.astype("<f8").tobytes()).hexdigest()[:16] == "0a5747056b45fb9c"


SPEC = """\
[populations.out]
size = 1
model = "lif"
tau_ms = 0
[ensembles.a]
size = 10
{}
[[connections]]
from = "a"
to = "out"
{}
"""


@pytest.mark.parametrize(
    ("ensemble", "connection", "message"),
    [
        ("radios = 1", "", ':7: ensembles.a.radios: unknown key; did you mean "radius"'),
        ("sodium = 0.5", "", ":7: ensembles.a.sodium: only"),
        ("intercepts = [0, 2]", "", ":7: ensembles.a.intercepts: must be fractions"),
        ("max_rates_hz = [9, 900]", "", ":7: ensembles.a.max_rates_hz: must be from 1 to"),
        ("dimensions = 9000", "", ":6: ensembles.a.size: times dimensions"),
        ("dimensions = 2", "", ":8: connections[0].transform: the function gives 2 values"),
        ("dimensions = 2", 'function = "x0 * x1"', ":11: connections[0].function: x0, x1"),
        ("", "function = \"open('f')\"", ":11: connections[0].function: cannot work out"),
        ("", 'function = "y"', ':11: connections[0].function: no parameter "y"'),
        ("", 'function = "1 / max(0, x)"', "divides by zero"),
        ("", 'function = "x * 1e999"', "must be finite"),
        ("", "transform = [[1, 2]]", ":11: connections[0].transform: a matrix needs 1 rows"),
        ("", "bounds = [0, 1]", ":11: connections[0].bounds: must hold the decoders"),
        ("", "synapse_ms = 1e6", ":11: connections[0].synapse_ms: comes to"),
    ],
)
def test_errors_name_what_the_user_wrote(tmp_path, ensemble, connection, message):
    (tmp_path / "part.toml").write_text(SPEC.format(ensemble, connection))
    (tmp_path / "net.toml").write_text('include = ["part.toml"]')
    with pytest.raises(SpikeletError, match=rf"part\.toml.*{re.escape(message)}"):
        compile(tmp_path / "net.toml")


def test_a_connection_needs_an_ensemble_and_a_value():
    with pytest.raises(SpikeletError, match=r"connections\[1\].from: .*use a projection"):
        compile(reader().connection("out", "a"))
    with pytest.raises(SpikeletError, match=r"connections\[1\].to: must be an ensemble"):
        compile(reader().population("b", size=1, model="izhikevich").connection("a", "b"))


def part(name, n=2):
    cells = f'[populations.{name}]\nsize = "twice"\nmodel = "source"\n'
    return f'dt_ms = 0.5\n[parameters]\nn = {n}\ntwice = "2 * n"\n{cells}'


@pytest.fixture
def load(tmp_path):
    def write_and_load(**texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.toml").write_text(text)
        return Spec.load(tmp_path / "net.toml")

    return write_and_load


def test_a_spec_overrides_the_parameters_of_those_it_includes(load):
    own = 'include = ["a.toml", "b.toml"]\n[parameters]\nm = 4\nn = "m + 1"'
    spec = load(net=own, a=part("a"), b='include = ["a.toml"]\n' + part("b", 3))
    net = Network(compile(spec))
    assert (net.size("a"), net.size("b"), net.dt_ms) == (10, 10, 0.5)
    assert Network(compile(spec, twice=7)).size("a") == 7


def test_an_included_network_is_unchanged(load):
    assert compile(load(net='include = ["bdm"]'), states=3) == compile("bdm", states=3)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (part("b", 3), r"b.toml:3: parameters.n: .*a.toml gives another value; set it in .*net"),
        (part("a"), r'b.toml:5: populations.a: there is a population "a" already'),
        ('include = ["net.toml"]', r'b.toml:1: include: "net.toml" would include itself'),
        ('include = ["bdn"]', r'b.toml:1: include: bdn: no such file.*did you mean "bdm"'),
        ('include = ["c.toml"]', r"b.toml:1: include: there is no file"),
        ('include = "bdm"', r"b.toml:1: include: must be a list"),
        ('[parameters]\np = "q"\nq = "p"', r"b.toml:2: parameters.p: .*depends on itself"),
    ],
)
def test_includes_that_cannot_be_joined(load, other, message):
    with pytest.raises(SpikeletError, match=message):
        compile(load(net='include = ["a.toml", "b.toml"]', a=part("a"), b=other))
