import cv2
import pytest

from spikelet_firmware import engines

SPEC = '[populations.s]\nsize = 2\nmodel = "source"\n'


def test_demo(cli, tmp_path):
    outcome = cli("demo", "--json")
    assert outcome.status == 0
    assert outcome.json["identical"] == dict.fromkeys(engines.NAMES, True)
    assert cv2.imread(str(tmp_path / "out/demo/flights.png")).std() > 5


def test_compile_inspect_and_run_take_specs_and_tables_alike(cli, tmp_path):
    assert cli("compile", "bdm", "-o", "b.snn", "--set", "states=2").status == 0
    facts = cli("inspect", "b.snn", "--json").json
    assert facts == cli("inspect", "bdm", "--set", "states=2", "--json").json
    assert (facts["neurons"], facts["table_bytes"]) == (40, (tmp_path / "b.snn").stat().st_size)
    assert "dlpfc->strd1" in cli("inspect", "b.snn").out
    runs = [cli("run", "b.snn", "--ticks", 50, "--engine", e, "--json") for e in engines.NAMES]
    assert len({run.json["state_hash"] for run in runs}) == 1


def test_a_stimulus_holds_until_the_next_row(cli, tmp_path):
    (tmp_path / "n.toml").write_text(SPEC)
    (tmp_path / "in.csv").write_text("tick,s[0],s[1]\n2,1,0\n4,0,0.5\n")
    arguments = ["run", "n.toml", "--ticks", "8", "--input", "in.csv", "--json"]
    outcome = cli(*arguments, "--spikes", "out.csv", "--log", "log")
    assert outcome.json["spikes"] == cli(*arguments).json["spikes"] == {"s": 4}
    expected = "tick,population,neuron\n2,s,0\n3,s,0\n5,s,1\n7,s,1\n"
    assert (tmp_path / "out.csv").read_text() == expected
    assert cli("replay", "log", "--json").json["state_hash"] == outcome.json["state_hash"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", 'in.csv:1: the header needs a "tick" column'),
        ("tick,x[0]\n", 'in.csv:1: column "x[0]": no population "x"'),
        ("tick,s[2]\n", 'in.csv:1: column "s[2]": "s" has neurons 0 to 1'),
        ("tick,s[0],s[0]\n", "in.csv:1: a column appears twice"),
        ("tick,s[0]\n0,1\n1,much\n", 'in.csv:3: s[0]: "much" is not a number'),
        ("tick,s[0]\n0,nan\n", 'in.csv:2: s[0]: "nan" is not a number'),
        ("tick,s[0]\n5,1\n3,1\n", "in.csv:3: tick: must be a whole number above 5"),
        ("tick,s[0]\n0,1,2\n", "in.csv:2: 3 values, but the header has 2"),
    ],
)
def test_a_bad_stimulus_is_explained_and_writes_nothing(cli, tmp_path, text, message):
    (tmp_path / "n.toml").write_text(SPEC)
    (tmp_path / "in.csv").write_text(text)
    outcome = cli("run", "n.toml", "--ticks", 8, "--input", "in.csv", "--spikes", "out.csv")
    assert outcome.status == 2 and message in outcome.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.csv", "n.toml"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("inspect bmd", 'bmd: no such file or built-in network; did you mean "bdm"?'),
        ("inspect missing.snn", "missing.snn: cannot read it: No such file"),
        ("inspect cut.snn", "cut.snn: byte 100: the table should have"),
        ("inspect flipped.snn", "the CRC does not match"),
        ("inspect bdm --set stats=3", 'no parameter "stats"; did you mean "states"?'),
        ("replay good.snn", "good.snn: byte 0: not a Spikelet log"),
        ("replay missing", "missing: cannot read it"),
        ("compile bdm -o nowhere/b.snn", "nowhere/b.snn: cannot write it"),
        ("compile good.snn -o good.snn", "also an input"),
        ("sim windo", 'no task "windo"; did you mean "window"?'),
        ("sim window --lesion brain --log l", 'no population "brain"'),
    ],
)
def test_bad_input_exits_with_2_and_leaves_no_file(cli, tmp_path, arguments, message):
    cli("compile", "bdm", "-o", "good.snn")
    good = (tmp_path / "good.snn").read_bytes()
    (tmp_path / "cut.snn").write_bytes(good[:100])
    (tmp_path / "flipped.snn").write_bytes(good[:100] + bytes([good[100] ^ 1]) + good[101:])
    outcome = cli(*arguments.split())
    assert outcome.status == 2 and message in outcome.err
    assert len(list(tmp_path.iterdir())) == 3


def test_sim_carries_learning_through_files(cli):
    first = cli("sim", "window", "--save", "w.snnw", "--json").json["episodes"][0]
    again = cli("sim", "window", "--load", "w.snnw", "--episodes", 1, "--json").json["episodes"][0]
    assert again["success"] and again["steps"] < first["steps"]


@pytest.mark.parametrize("paper", ["bdm", "cpg"])
def test_reproduce_judges_claims_and_draws_plots(cli, tmp_path, paper):
    result = cli("reproduce", paper, "--quick", "--json").json
    verdicts = [claim["verdict"] for claim in result["claims"]]
    assert "reproduced" in verdicts and set(verdicts) <= {"reproduced", "tuned", "not-reproduced"}
    assert result["plots"] and all((tmp_path / plot).stat().st_size for plot in result["plots"])
