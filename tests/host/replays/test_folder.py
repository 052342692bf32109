import subprocess
import sys
from xml.etree import ElementTree

import pytest

from spikelet import Network
from spikelet.crosstest.generated import random_table
from spikelet_shared import log
from tests.logs import read_entries, write_entries


@pytest.fixture
def logs(tmp_path):
    folder = tmp_path / "suite" / "logs"
    (folder / "old").mkdir(parents=True)
    net = Network(random_table(1))
    with net.record(folder / "old" / "good.snnlog"):
        net.run(50)
    entries = read_entries(folder / "old" / "good.snnlog")
    write_entries(folder / "changed.snnlog", [*entries[:-1], (log.HASH, [], [1, 2])])
    (folder / "broken\x01<.snnlog").write_bytes(b"nonsense")
    return folder


def test_each_log_passes_or_fails_on_its_own(cli, logs):
    outcome = cli("replay", logs, "--junit", "out.xml")
    assert outcome.status == 1 and "1 of 3 logs passed" in outcome.out
    suite = ElementTree.parse("out.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("3", "2")
    assert [case[0].tag for case in suite] == ["failure", "failure", "system-out"]
    result = cli("replay", logs, "--json").json
    assert (result["identical"], result["diverged_at"], result["failed"]) == (False, 50, 2)
    assert cli("replay", logs / "old").status == 0


def test_an_empty_folder_is_an_error(cli, tmp_path):
    outcome = cli("replay", ".", "--junit", "out.xml")
    assert outcome.status == 2 and "no .snnlog" in outcome.err and not list(tmp_path.iterdir())


def test_a_missing_folder_is_bad_input(cli):
    assert cli("replay", "nowhere", "--junit", "out.xml").status == 2


def test_junit_never_replaces_a_log(cli, logs):
    assert cli("replay", logs, "--junit", logs / "changed.snnlog").status == 2


def test_one_line_makes_a_pytest_suite(logs, tmp_path):
    source = 'import spikelet.testing\ntest_logs = spikelet.testing.replays("logs/")\n'
    (logs.parent / "test_mine.py").write_text(source)
    command = [sys.executable, "-m", "pytest", "-p", "no:nengo", "suite"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert "2 failed, 1 passed" in done.stdout
    assert "test_logs[changed.snnlog]" in done.stdout and "differs at tick 50" in done.stdout
