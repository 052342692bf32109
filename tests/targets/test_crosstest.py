import shlex
import sys

import pytest

from spikelet import Network, compile, crosstest
from spikelet.crosstest.logs import record
from spikelet.crosstest.targets import ENGINES, HOST, LARGEST_LOG_BYTES, find
from spikelet.spec import built_in_networks
from spikelet_firmware import engines
from spikelet_shared import log
from tests.logs import read_entries
from tests.targets import interpreter


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crosstest")
    return folder, crosstest.prepare(folder)


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Leaves one interpreter to check, `stand-in`, which a test writes as a shell script."""
    monkeypatch.setattr(crosstest, "ENGINES", {"stand-in": ("python", "native")})
    monkeypatch.setenv("SPIKELET_TARGETS", str(tmp_path))
    monkeypatch.delenv("CI", raising=False)

    def install(script):
        path = tmp_path / "stand-in"
        path.write_text(f"#!/bin/sh\nPYTHON={shlex.quote(sys.executable)}\n{script}\n")
        path.chmod(0o755)

    return install


def statuses(outcome):
    return [target["status"] for target in outcome.json["targets"]]


@pytest.mark.parametrize("name", ENGINES)
def test_built_in_and_generated_networks_are_identical(name, prepared):
    interpreter(name)
    assert {recording.name for recording in prepared[1]} > set(built_in_networks())
    cause = "too large, so left out: cuba" if name in LARGEST_LOG_BYTES else None
    expected = [crosstest.Target(f"{name}/{one}", "identical", cause) for one in ENGINES[name]]
    assert crosstest.check(name, *prepared) == expected


def test_the_oldest_micropython_takes_a_smaller_cuba(tmp_path):
    interpreter("micropython-1.10")
    whole = crosstest.prepare(tmp_path, "cuba")
    small = [record("cuba", compile("cuba", neurons=100), tmp_path / "small.snnlog")]
    assert crosstest.check("micropython-1.10", tmp_path, whole)[0].status == "missing"
    assert crosstest.check("micropython-1.10", tmp_path, small)[0].status == "identical"


def test_the_host_is_checked_with_every_engine():
    assert set(ENGINES[HOST]) == set(engines.NAMES)


@pytest.mark.parametrize("name", built_in_networks())
def test_the_logs_spike_and_learn(name, tmp_path):
    net = Network(compile(name))
    unchanged = {link: bytes(link.weights.view) for link in net.machine.plastic}
    spikes = 0
    for operation, arguments, result in read_entries(
        record(name, net.table_bytes, tmp_path / "log").path
    ):
        if operation == log.COUNT:
            spikes += sum(result)
        if operation not in (log.TABLE, log.NOTE, log.SCALE):  # scaling is not learning
            net.machine.apply(operation, arguments)
        # At any time will do, since a weight that starts at a bound may end there again.
        unchanged = {
            link: was for link, was in unchanged.items() if bytes(link.weights.view) == was
        }
    assert spikes >= 100
    assert [link.name for link in unchanged] == []


def test_the_command_lists_each_target(cli, stand_in):
    stand_in('exec "$PYTHON" "$@"')
    outcome = cli("crosstest", "cpg")
    assert outcome.status == 0
    assert "stand-in/native  identical" in outcome.out and "2 of 2 targets" in outcome.out


def test_a_target_that_computes_otherwise_differs(cli, stand_in):
    """The fault is outside the engines, so their known-answer test does not see it."""
    stand_in(
        'sed -i "s/: (self.scale,/: (self.add,/" "$PYTHONPATH/spikelet_firmware/machine.py"\n'
        'exec "$PYTHON" "$@"'
    )
    outcome = cli("crosstest", "cpg", "--json")
    assert outcome.status == 1 and statuses(outcome) == ["differs", "differs"]
    assert outcome.json["targets"][0]["cause"].startswith(
        'cpg: a weight of "sensor->predictor" differs'
    )


def test_an_engine_that_fails_its_known_answer_differs(cli, stand_in):
    stand_in(
        'sed -i "s/= IZH_SAG_Q15/= 0/" "$PYTHONPATH/spikelet_firmware/engines/python/neurons.py"\n'
        'exec "$PYTHON" "$@"'
    )
    outcome = cli("crosstest", "cpg", "--json")
    assert outcome.status == 1 and statuses(outcome) == ["differs", "identical"]
    assert "known-answer" in outcome.json["targets"][0]["cause"]


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("kill -ILL $$", "killed (Illegal instruction)"),
        ('exec "$PYTHON" -c "import absent"', "status 1: ModuleNotFoundError: No module named"),
        ("exit 0", "ended with status 0"),
    ],
)
def test_a_crash_is_shown_with_its_cause(script, cause, cli, stand_in):
    stand_in(script)
    outcome = cli("crosstest", "cpg")
    assert outcome.status == 1 and "differs" in outcome.out and cause in outcome.out


def test_a_target_that_hangs_is_stopped(cli, stand_in, monkeypatch):
    stand_in("exec sleep 60")
    monkeypatch.setattr(crosstest, "TIMEOUT_S", 0.1)
    outcome = cli("crosstest", "cpg")
    assert outcome.status == 1 and "no answer in 0.1 s" in outcome.out


def test_a_missing_target_fails_only_in_ci(cli, stand_in, monkeypatch):
    outcome = cli("crosstest", "cpg", "--json")
    assert outcome.status == 0 and statuses(outcome) == ["missing", "missing"]
    assert "make targets" in outcome.err
    with pytest.raises(pytest.skip.Exception):
        interpreter("stand-in")
    monkeypatch.setenv("CI", "true")
    assert cli("crosstest", "cpg").status == 1
    with pytest.raises(pytest.fail.Exception):
        interpreter("stand-in")


def test_an_engine_without_its_kernel_is_missing(cli, stand_in):
    stand_in('rm "$PYTHONPATH"/spikelet_firmware/engines/native/kernels/*.so\nexec "$PYTHON" "$@"')
    outcome = cli("crosstest", "cpg", "--json")
    assert outcome.status == 0 and statuses(outcome) == ["identical", "missing"]


def test_interpreters_are_sought_in_order(tmp_path, monkeypatch):
    paths = [tmp_path / folder / "stand-in" for folder in ("named", ".targets/bin", "path")]
    for path in paths:
        path.parent.mkdir(parents=True)
        path.touch(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SPIKELET_TARGETS", "named")
    monkeypatch.setenv("PATH", str(tmp_path / "path"))
    for path in paths:
        assert find("stand-in") == path
        path.unlink()
    assert find("stand-in") is None


def test_an_unknown_network_is_bad_input(cli):
    outcome = cli("crosstest", "cpq")
    assert outcome.status == 2 and '"cpg"' in outcome.err
