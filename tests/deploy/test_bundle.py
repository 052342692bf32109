import json
import os
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import mpy_cross
import pytest

from spikelet import __version__
from spikelet.simulation.built_in import TASKS
from spikelet.simulation.scenarios import find
from spikelet_deploy import bundle, shrink
from spikelet_shared import snn
from spikelet_shared.errors import SpikeletError
from tests.brick import FakeBrick
from tests.targets import interpreter

EV3_TASKS = [name for name, (robot, *_) in TASKS.items() if robot == "ev3"]
every_task = pytest.mark.parametrize("payload", EV3_TASKS, indirect=True)


@pytest.fixture(scope="module")
def payload(request):
    return find(getattr(request, "param", "colour-match")).payload("ev3")


@pytest.fixture(scope="module")
def files(payload):
    return bundle.build(payload)


def with_task(payload, path, source):
    path.write_bytes(source)
    return bundle.build(replace(payload, module="task", files=[path]))


@every_task
def test_it_is_small_and_repeatable(payload, files):
    learner = sum(len(data) for name, data in files.items() if "/learner/" in name)
    assert sum(map(len, files.values())) - learner <= 215_000
    assert learner <= 30_000
    assert not [name for name in files if "vision" in name or "vector" in name]
    assert bundle.build(payload) == files


@every_task
def test_it_holds_what_its_table_uses_and_no_more(payload, files, tmp_path):
    rules = [one.stdp for one in snn.decode(payload.table).projections if one.stdp]
    learning = [name for name in files if name.endswith(("exact_stdp.py", "eligibility.py"))]
    assert bool(learning) == any(rule.exact for rule in rules)
    assert json.loads(files["manifest.json"])["version"] == __version__
    bundle.write(files, tmp_path / "bundle")
    environment = {**FakeBrick(tmp_path / "brick").environment(), "PATH": os.environ["PATH"]}
    environment["SPIKELET_PYTHON"] = str(interpreter("arm926-micropython"))
    launch = [tmp_path / "bundle/launch", tmp_path / "data", "self-test"]
    done = subprocess.run(launch, env=environment, capture_output=True, text=True)
    report = json.loads(done.stdout)
    assert (report["ok"], report["engine"], report["learned"]) == (True, "native", True), (
        done.stderr
    )


@every_task
def test_checksums_hold_and_the_brick_can_parse_it(files, tmp_path):
    folder = tmp_path / "bundle"
    bundle.write(files, folder)
    assert os.access(folder / "launch", os.X_OK)
    subprocess.run(["sha256sum", "--quiet", "-c", "SHA256SUMS"], cwd=folder, check=True)
    paths = list(folder.rglob("*.py"))
    for path in paths:
        subprocess.run([mpy_cross.mpy_cross, "-o", tmp_path / "out.mpy", path], check=True)
    vermin = os.path.join(os.path.dirname(sys.executable), "vermin")
    subprocess.run([vermin, "-t=3.5-", "--violations", "-p=1", *paths], check=True)


def test_stripping_keeps_line_numbers():
    source = (
        '"""Words."""\n\n\ndef f(x: "int") -> None:\n    """More."""\n\n    g(x, 1 + 2)  # why\n'
    )
    assert shrink.strip(source) == "\n\n\ndef f(x):\n\n\n g(x,1+2)\n"


def test_short_names_keep_a_modules_meaning():
    source = """
size = 2
class Box:
    def fill(self, count):
        self.total = total = sum([size for size in range(count)]) + size
        a = [lambda: total + self.total for _ in "x"]
        return a[0](), 1 .real, dict(total=total), -1 - -total
result = Box().fill(count=3)
"""
    for keywords in (None, frozenset({"count", "total"})):
        stripped, names = shrink.strip(source, keywords), {}
        exec(stripped, names)
        assert names["result"] == (10, 1, {"total": 5}, 4)
        assert "self" not in stripped
    assert "count" not in shrink.strip("def f(count):\n    return count", frozenset())


def test_shared_constants_become_numbers_and_keep_their_meaning():
    source = """
from spikelet_shared import log
from spikelet_shared.fixed import IZH_FLOOR_Q13, LIMIT, SPIKE, clamp
def f(SPIKE): return SPIKE
result = clamp(1 << 30, 0, LIMIT), IZH_FLOOR_Q13**2, 1 - IZH_FLOOR_Q13, log.REWARD, f(3), SPIKE
"""
    stripped, before, after = shrink.strip(source, package="tasks"), {}, {}
    exec(source, before)
    exec(stripped, after)
    assert after["result"] == before["result"]
    assert not {"log", "LIMIT", "IZH_FLOOR_Q13"} & set(after)


def test_private_names_are_shortened_unless_a_class_is_extended():
    source = (
        "class Box{}:\n    def _fill(self): self._total = 3; return self._total\nn = Box()._fill()"
    )
    private, names = frozenset({"_fill", "_total"}), {}
    exec(stripped := shrink.strip(source.format(""), None, private), names)
    assert (names["n"], "_total" in stripped) == (3, False)
    assert "_total" in shrink.strip(source.format("(Other)"), None, private)


def test_a_windows_file_is_mended_and_its_imports_come_along(payload, tmp_path):
    line = b"from spikelet_firmware.circuits import bdm"
    files = with_task(payload, tmp_path / "task.py", b"\xef\xbb\xbf" + line + b"\r\n")
    assert files["task.py"] == line + b"\n"
    assert "spikelet_firmware/circuits/bdm.py" in files


@pytest.mark.parametrize("line", ['f"{n}"', "m: int = 1", "(m := 1)", "[*n]", "1_000", "def"])
def test_syntax_that_the_brick_lacks_is_refused(payload, tmp_path, line):
    with pytest.raises(SpikeletError, match=r"task\.py:2: "):
        with_task(payload, tmp_path / "task.py", f"n = 1\n{line}\n".encode())


def test_a_file_cannot_take_the_place_of_main(payload, tmp_path):
    with pytest.raises(SpikeletError, match="rename"):
        with_task(payload, tmp_path / "main.py", b"")


def test_only_a_bundle_is_replaced(files, tmp_path):
    folder = tmp_path / "bundle"
    bundle.write(files, folder)
    bundle.write(files, folder)
    (folder / "notes.txt").write_text("mine")
    with pytest.raises(SpikeletError, match=r"notes\.txt"):
        bundle.write(files, folder)
    assert (folder / "notes.txt").read_text() == "mine"
    assert list(tmp_path.iterdir()) == [folder]


@pytest.mark.parametrize(
    ("task", "spare_kb", "least", "most"),
    [
        ("line-follow", None, 550, 700),
        ("line-follow", 500, 1050, 1200),
        ("mine", False, 4096, 4096),
    ],
)
def test_a_runs_heap_is_small_if_its_needs_are_known(cli, task, spare_kb, least, most):
    cli("new", "ev3", "mine")
    option = [] if spare_kb is None else ["--option", f"robot.spare_kb={json.dumps(spare_kb)}"]
    assert cli("bundle", "ev3", task, *option, "-o", "bundle").status == 0
    heap_kb = int(re.search(r"heapsize=(\d+)K", Path("bundle/launch").read_text())[1])
    assert least <= heap_kb <= most
    manifest = json.loads(Path("bundle/manifest.json").read_text())
    assert ("garbage_bytes" in manifest) == (heap_kb < 4096)
