"""The manual is true: its examples run, its links resolve, and it names what exists."""

import fnmatch
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from collections import Counter
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import click
import cv2
import nir
import numpy as np
import pytest

import spikelet
from spikelet.cli import spikelet as root_command
from spikelet.papers.evidence import CONTROL, INTERVAL, OURS, judge, tuned
from spikelet.simulation import scenarios
from tests.host.nir.graphs import chain, dense, exported, leaky, scalars
from tests.test_imports import FLOORS

ROOT = Path(__file__).parents[1]
PAGES = ["README.md", "CONTRIBUTING.md"]
PAGES += sorted(path.relative_to(ROOT).as_posix() for path in ROOT.glob("docs/**/*.md"))
MEASUREMENTS = [page for page in PAGES if page.startswith("docs/measurements/")]
FOR_A_CHECKOUT = {"README.md", "CONTRIBUTING.md", "docs/architecture.md", *MEASUREMENTS}
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)

# Only these are run. The others need a robot, the network or minutes, and are only parsed.
RUN = {
    "compile",
    "detect",
    "export",
    "export-nir",
    "inspect",
    "learn",
    "new",
    "replay",
    "report",
    "run",
    "sim",
}
NOT_RUN = {"--connect", "--mavlink", "flappy", "flappy-gym"}

every_page = pytest.mark.parametrize("page", PAGES)


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def prose(page):
    return BLOCK.sub("", text(page))


def spans(markdown):
    return re.findall(r"`([^`]+)`", markdown)


def section(page, title):
    return prose(page).split(f"# {title}\n")[1].split("\n#")[0]


def first_column(markdown):
    """The names in the first column of tables, without their arguments."""
    cells = re.findall(r"^\| (`.*?) \|", markdown, re.MULTILINE)
    return {span.split("(")[0] for cell in cells for span in spans(cell)}


def commands(group=root_command, before=""):
    for name, command in group.commands.items():
        yield before + name, command
        if isinstance(command, click.Group):
            yield from commands(command, f"{name} ")


def find_command(words):
    """The command that the words start with, and the words after it."""
    command = root_command
    while isinstance(command, click.Group) and words and not words[0].startswith("-"):
        assert words[0] in command.commands, f"no command {words[0]}"
        command, words = command.commands[words[0]], words[1:]
    return command, words


def photographs():
    """An orange frame on a wall, and a stereo pair of noise."""
    picture = np.full((240, 320, 3), 128, np.uint8)
    cv2.rectangle(picture, (80, 60), (240, 180), (20, 110, 235), 14)
    noise = np.random.default_rng(0).integers(0, 256, (240, 320, 3), np.uint8)
    Path("frames").mkdir()
    Path("photographs").mkdir()
    for name in "snapshot.jpg", "photographs/1.jpg", "frames/1.png", "frames/2.png":
        cv2.imwrite(name, picture)
    cv2.imwrite("left.png", noise)
    cv2.imwrite("right.png", np.roll(noise, -4, axis=1))


def trained_network():
    Path("net.toml").write_text(
        """
        dt_ms = 0.1
        populations.input = { size = 1, model = "source" }
        populations.out = { size = 1, model = "lif", tau_ms = 5, v_threshold = 1 }
        projections = [{ from = "input", to = "out", weight = 4 }]
        """
    )
    layers = {"hidden": leaky(0.9, 16), "fc2": dense(16, 3), "colours": leaky(0.9, 3)}
    nir.write("trained.nir", chain(3, 3, fc1=dense(3, 16), **layers))
    nir.write("norse.nir", exported(scalars("CubaLIF", tau_mem=1e-5, tau_syn=5e-6), [1]), None)
    nir.write("sinabs.nir", exported(scalars("LIF", tau=10), [60]), None)
    Path("sample.csv").write_text("tick,input[0]\n0,0.5\n")


def flight_logs():
    Path("logs").mkdir()
    spikelet.simulate("window", episodes=1, log="run.snnlog", options={"robot.frames_mb": 1})
    shutil.copy("run.snnlog", "logs")


def flight_over_mavlink():
    """In place of the page's own, which takes real time."""
    spikelet.simulate("window", episodes=1, log="flight.snnlog")


# The files that a page takes its reader to have.
GIVEN = {
    "docs/drone-tasks.md": [photographs],
    "docs/first-drone.md": [flight_over_mavlink],
    "docs/nir.md": [trained_network],
    "docs/reference/nir.md": [trained_network],
    "docs/papers.md": [photographs],
    "docs/replay.md": [flight_logs],
    "docs/vision.md": [photographs],
}


def try_toml(block):
    """A block that starts with a file's name is saved under it, for the examples after it."""
    named = re.match(r"# (\S+\.toml)\n", block)
    path = Path(named[1] if named else "example.toml")
    path.write_text(block, encoding="utf-8")
    if tomllib.loads(block).keys() <= {"task", "world", "robot"}:
        scenarios.find("window", settings=path)
    else:
        spikelet.compile(path)


def try_python(block):
    if any(block == path.read_text() for path in ROOT.glob("examples/*.py")):
        return  # test_examples.py runs these
    named = re.match(r"# (\w+\.py)\n", block)
    script = named[1] if named else "example.py"
    Path(script).write_text(block, encoding="utf-8")
    is_test = re.search(r"^test_", block, re.MULTILINE)
    command = [sys.executable, *(["-m", "pytest"] if is_test else [])]
    env = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = subprocess.run([*command, script], capture_output=True, text=True, env=env)
    assert done.returncode == 0, block + done.stdout + done.stderr


def try_spikelet(words, cli):
    command, arguments = find_command(words)
    command.make_context(words[0], list(arguments))  # parses, and runs nothing
    if words[0] not in RUN or NOT_RUN & {word.split("=")[0] for word in words}:
        return
    if words[0] == "sim":  # shortened: of a repeated option, the last one holds
        words = [*words, "--episodes", "1"]
        words += ["--seeds", "0:2", "--jobs", "1"] if "--seeds" in words else []
    outcome = cli(*words)
    may_differ = "--with" in words
    assert outcome.status in ({0, 1} if may_differ else {0}), f"{words}: {outcome.err}"


def try_shell(line, cli):
    match shlex.split(line, comments=True):
        case []:
            pass
        case ["spikelet", *words]:
            try_spikelet(words, cli)
        case ["make", target]:
            assert re.search(rf"^{target}:", text("Makefile"), re.MULTILINE), line
        case ["pip", "install", what]:
            extras = tomllib.loads(text("pyproject.toml"))["project"]["optional-dependencies"]
            assert what in ("./spikelet", *(f"spikelet[{extra}]" for extra in extras)), line
        case ["python" | "python3", "-m", module, *_]:
            assert find_spec(module), line
        case ["python", script, *_]:
            assert Path(script).is_file(), line  # it ran when the page gave it
        case ["source", ".venv/bin/activate"]:
            pass
        case _:
            pytest.fail(f"no way to check: {line}")


@every_page
def test_examples_run_in_order(page, cli):
    for make_files in GIVEN.get(page, []):
        make_files()
    for language, block in BLOCK.findall(text(page)):
        assert language in ("", "sh", "toml", "python")
        if language == "toml":
            try_toml(block)
        elif language == "python":
            try_python(block)
        elif language == "sh":
            for line in block.splitlines():
                try_shell(line, cli)


@every_page
def test_commands_and_options_in_prose_exist(page):
    def options(*some):
        return {"--help", *(name for one in some for p in one.params for name in p.opts)}

    anywhere = options(root_command, *dict(commands()).values()) | {"--shift", "--pin"}
    for span in spans(prose(page)):
        words, used = span.split(), set(re.findall(r"(?<!\S)--[a-z-]+", span))
        if words[0] == "spikelet" and words[1:2] != ["COMMAND"]:
            assert used <= options(find_command(words[1:])[0]), span
        elif words[0].startswith("--"):
            assert used <= anywhere, span
        elif words[:2] == ["python", "-m"] and "…" not in span:
            assert find_spec(words[2]), span


@every_page
def test_links_resolve(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = (ROOT / page).parent / name if name else ROOT / page
        assert target.exists(), link
        if anchor:
            titles = re.findall(r"^#+ (.*)", prose(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_every_page_has_a_row_in_the_readme_or_among_the_measurements():
    listed = {"README.md"}
    for index in Path("README.md"), Path("docs/measurements/index.md"):
        rows = re.findall(r"^\| \[.+?\]\((.+?)\)", text(index), re.MULTILINE)
        listed |= {(index.parent / row).as_posix() for row in rows}
    assert listed == set(PAGES)


@pytest.mark.parametrize("page", [page for page in PAGES if page not in FOR_A_CHECKOUT])
def test_a_users_page_needs_no_checkout(page):
    blocks = [line for _, block in BLOCK.findall(text(page)) for line in block.splitlines()]
    needs_it = r"^make \w|-m tests|pytest tests|^python \w+/|pip install\W*\.(?!/spikelet)"
    assert [one for one in blocks + spans(prose(page)) if re.search(needs_it, one)] == []


def test_every_task_and_network_is_listed():
    page = "docs/commands.md"
    assert first_column(section(page, "Built-in tasks")) == set(scenarios.BUILT_IN)
    networks = {path.stem for path in ROOT.glob("host/spikelet/networks/*.toml")}
    assert first_column(section(page, "Built-in networks")) == networks


def test_help_is_whole(cli):
    for group in [], ["detect"]:
        assert "...\n" not in cli(*group, "--help").out.split("Commands:")[1]
    named = "".join(cli("sim", "--help").out.split("one of:")[1].split())
    assert set(named.rstrip(".").split(",")) == set(scenarios.BUILT_IN)


def test_the_api_page_is_the_public_surface():
    page = "docs/python.md"
    assert first_column(section(page, "The package")) == set(spikelet.__all__)
    signatures = re.findall(r":: spikelet\.(\w+)(?:\(\))?$", text("docs/api.rst"), re.MULTILINE)
    assert set(signatures) == set(spikelet.__all__)
    net = spikelet.Network(spikelet.compile("cpg"))
    internal = {"apply", "enter", "machine", "opening_entry", "recorder", "table_bytes", "used"}
    public = {name for name in dir(net) if not name.startswith("_")} - internal - {"step"}
    assert first_column(section(page, "Network")) == public


@cache
def source_paths():
    tops = "shared", "firmware", "deploy", "host", "tests", "docs"
    return [
        f"/{path.relative_to(ROOT).as_posix()}{'/' * path.is_dir()}"
        for top in tops
        for path in [ROOT / top, *(ROOT / top).rglob("*")]
    ]


@every_page
def test_the_source_files_that_a_page_names_exist(page):
    given = re.findall(r"^# (\w+\.py)$", text(page), re.MULTILINE)
    paths = source_paths() + [f"/{name}" for name in given]
    # Only the architecture speaks of the source alone. Elsewhere these may be the reader's own.
    kinds = r"\.(py|c|h|toml)|/" if page == "docs/architecture.md" else r"\.(py|c|h)"
    for name in " ".join(spans(prose(page))).split():
        if re.fullmatch(rf"[\w/*]+({kinds})|tests/[\w/.]+", name):
            assert fnmatch.filter(paths, "*/" + name.replace("NAME", "*")), name


@pytest.mark.parametrize("layer", FLOORS)
def test_the_architecture_gives_the_floors_that_are_held(layer):
    table = prose("docs/architecture.md").split(f"| Floor of the {layer} |")[1].split("\n\n")[0]
    listed = [{Path(name).stem for name in first_column(row)} for row in table.splitlines()[2:]]
    left_out = {"__init__", "__main__", "testing", "networks"}  # entry points, and data
    held = [names for floor in FLOORS[layer] if (names := set(floor.split()) - left_out)]
    assert [names - left_out for names in listed] == held


def test_verdicts_are_those_of_reproduce_and_the_readme_counts_them():
    page = text("docs/measurements/papers.md")
    tables = re.findall(r"^\| Claim .*\n.*\n((?:\|.*\n)+)", page, re.MULTILINE)
    rows = [row[2:-2].split(" | ") for row in "".join(tables).splitlines()]
    cases = (True, CONTROL), (True, tuned("")), (False, CONTROL)
    words = [judge("", "", "", *case).verdict for case in cases]
    assert {row[-1] for row in rows} == set(words)
    assert {row[-2] for row in rows if row[-1] == words[0]} == {CONTROL.text, INTERVAL.text}
    for whose, ours in ("the papers'", False), ("our own", True):
        counts = Counter(row[-1] for row in rows if (row[1] == OURS) == ours)
        summary = "Of {} {} claims, {} reproduced, {} for tuned parameters, and {} not"
        summary = summary.format(whose, counts.total(), *(counts[word] for word in words))
        assert summary in re.sub(r"\b(is|are|holds?) ", "", " ".join(text("README.md").split()))
