import hashlib
import subprocess
from dataclasses import replace
from itertools import count
from pathlib import Path

import pytest

from spikelet.simulation import scenarios
from spikelet_deploy import bundle, control
from spikelet_deploy.install import install
from spikelet_deploy.payload import Payload
from spikelet_deploy.site import find
from spikelet_firmware.runtime import Network
from spikelet_shared.errors import SpikeletError

PAYLOAD = Payload("colour-match", "ev3", b"old", "task")

# Each command that changes the disk counts down, and at zero it and all that follow go wrong.
FAULT = """
step() {
    read -r left < "$HOME/steps"
    echo $((left - 1)) > "$HOME/steps"
    [ "$left" -gt 0 ] || { FAULT; }
    command "$@"
}
""" + "".join(f'{x}() {{ step {x} "$@"; }}\n' for x in ["mkdir", "rm", "tar", "chmod", "ln", "mv"])
FAULTS = {
    "power cut": "exit 137",
    "full disk": '[ "$1" = rm ] || { echo "No space left on device" >&2; return 1; }',
}


@pytest.fixture
def tiny(monkeypatch):
    """Bundles whose `launch` only prints their table, for tests that deploy dozens of times."""

    def build(payload, *_):
        files = {"launch": b"#!/bin/sh\necho '\"%s\"'\n" % payload.table, "filler": bytes(9000)}
        sums = [f"{hashlib.sha256(data).hexdigest()}  {name}\n" for name, data in files.items()]
        return {**files, "SHA256SUMS": "".join(sums).encode()}

    monkeypatch.setattr(bundle, "build", build)


def launched(robot):
    subprocess.run(["sha256sum", "-c", "SHA256SUMS"], cwd=robot.folder / "current", check=True)
    return subprocess.check_output([robot.folder / "start"]).strip(b'"\n')


def releases(robot):
    return sorted(path.name for path in (robot.folder / "releases").iterdir())


def project(cli, task, name="my rover"):
    assert cli("new", "ev3", name).status == 0
    Path(name, "task.py").write_text(f"def run(net, robot, **settings):\n    {task}\n")
    return name


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_at_any_step_leaves_a_working_release(robot, tiny, monkeypatch, fault):
    steps, learned = robot.server.home / "steps", robot.folder / "data/learned.snnw"
    with robot.remote() as remote:
        install(remote, replace(PAYLOAD, table=b"older"))
        install(remote, PAYLOAD)
        learned.write_bytes(b"weights")
        run, prelude = remote.run, FAULT.replace("FAULT", FAULTS[fault])
        monkeypatch.setattr(remote, "run", lambda text, *a, **k: run(prelude + text, *a, **k))
        working, kept = b"old", 0
        for step in count():
            steps.write_text(f"{step}\n")
            new = b"new%d" % step
            try:
                install(remote, replace(PAYLOAD, table=new))
                break
            except SpikeletError:
                assert launched(robot) in (working, new)
                kept += launched(robot) == working
                working = launched(robot)
    assert kept >= 10
    assert launched(robot) == new
    assert learned.read_bytes() == b"weights"


@pytest.mark.parametrize(
    ("prelude", "message"),
    [
        ("trap '' XFSZ; ulimit -f 4\n", "cannot write"),
        ('tar() { head -c 3000 | command tar "$@"; }\n', "cannot write"),
        ('tar() { command tar "$@"; echo >> "$4/filler"; }\n', "filler: FAILED"),
    ],
    ids=["short write", "cut in the upload", "damaged"],
)
def test_a_bad_copy_is_removed(robot, tiny, monkeypatch, prelude, message):
    with robot.remote() as remote:
        first = install(remote, PAYLOAD).release
        run = remote.run
        monkeypatch.setattr(remote, "run", lambda text, *a, **k: run(prelude + text, *a, **k))
        with pytest.raises(SpikeletError, match=message):
            install(remote, replace(PAYLOAD, table=b"new"))
    assert launched(robot) == b"old"
    assert releases(robot) == [first]


def test_rollback_and_pruning(robot, tiny):
    assert "nothing is deployed" in robot("rollback").err
    with robot.remote() as remote:
        install(remote, PAYLOAD)
        assert "no earlier release" in robot("rollback").err
        for table in (b"second", b"third", b"third"):
            install(remote, replace(PAYLOAD, table=table))
    assert len(releases(robot)) == 2
    for table in (b"second", b"third"):
        robot.ok("rollback")
        assert launched(robot) == table
    (robot.folder / "previous/filler").write_text("damaged")
    assert robot("rollback").status == 1
    assert launched(robot) == b"third"


def test_pull_keeps_different_local_data(robot, tiny):
    with robot.remote() as remote:
        install(remote, PAYLOAD)
    data, out = robot.folder / "data", Path("out/colour-match")
    (data / "logs").mkdir()
    for log, weights in [(b"abc", b"first"), (b"abcdef", b"second"), (b"other", b"second")]:
        (data / "logs/000001.snnlog").write_bytes(log)
        (data / "learned.snnw").write_bytes(weights)
        assert robot.ok("pull")["fetched"]
    assert robot.ok("pull")["fetched"] == []
    assert {path.name: path.read_bytes() for path in out.iterdir()} == {
        "000001.snnlog": b"abcdef",
        "000001.2.snnlog": b"other",
        "learned.snnw": b"first",
        "learned.2.snnw": b"second",
    }


def test_stop_spares_a_process_that_only_has_the_old_pid(robot, tiny):
    with robot.remote() as remote:
        install(remote, PAYLOAD)
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as other:
        (robot.folder / "data/pid").write_text(f"{other.pid}\n")
        assert robot.ok("stop")["state"] == "idle"
        assert other.poll() is None


def test_stop_finds_a_run_that_could_not_write_its_pid(robot):
    robot.deploy("--start")
    pid = robot.ok("status")["pid"]
    (robot.folder / "data/pid").unlink()
    assert robot.ok("status")["pid"] == pid
    assert "which has no --dry-run" in robot("start", "--dry-run").err
    assert robot.ok("stop")["state"] == "stopped"


def test_a_failed_self_test_changes_nothing(robot):
    first = robot.deploy()["release"]
    robot.add_tool("python3", "#!/bin/sh\necho Illegal instruction >&2; exit 132\n")
    outcome = robot("deploy", "ev3", "colour-match", "--option", "task.reward=touch")
    assert outcome.status == 1
    assert "Illegal instruction" in outcome.err
    assert releases(robot) == [first] == [robot.ok("status")["release"]]


def test_a_redeploy_stops_the_run_and_keeps_its_data(robot):
    assert robot.deploy("--start")["state"] == "running"
    assert "already running" in robot("start").err
    assert "already running" in robot("calibrate").err
    assert robot.deploy("--option", "task.reward=touch")["stopped"]
    status = robot.ok("status")
    assert (status["running"], status["logs"]) == (False, 1)
    assert status["previous"] in robot("status").out


def test_load_replaces_what_was_learned_and_keeps_a_copy(robot, cli):
    robot.deploy()
    (robot.folder / "data/learned.snnw").write_bytes(b"the robot's own")
    Network(scenarios.find("colour-match").table()).save("mine.snnw")
    robot.deploy("--load", "mine.snnw", "--option", "robot.cycles=1", "--start")
    robot.ok("stop")
    pulled = {Path(path).read_bytes() for path in robot.ok("pull")["learned"]}
    assert pulled == {b"the robot's own", Path("mine.snnw").read_bytes()}


def test_a_new_project_deploys_runs_and_replays(robot, cli):
    cli("new", "ev3", "Zoé's rover")
    robot.deploy()
    robot.ok("deploy", "ev3", "Zoé's rover", "--option", "robot.cycles=5", "--start")
    robot.until(lambda: not robot.ok("status")["running"])
    assert robot.ok("status")["task"] == "Zoé's rover"
    assert robot.ok("status", "--task", "colour-match")["logs"] == 0
    assert "choose from" in robot("status", "--task", "rover").err
    (log,) = robot.ok("pull")["logs"]
    assert cli("replay", log, "--json").json["identical"]


def test_start_reports_a_program_that_dies_at_once(robot, cli, monkeypatch):
    monkeypatch.setattr(control, "SETTLE_TENTHS", 600)
    outcome = robot("deploy", "ev3", project(cli, "raise ValueError('no wheels')"), "--start")
    assert outcome.status == 1
    assert "no wheels" in outcome.err


def test_a_hung_program_is_killed_and_its_motors_stopped(robot, cli, monkeypatch):
    monkeypatch.setattr(control, "STOP_TENTHS", 5)
    robot.add_tool("brickrun", '#!/bin/sh\nshift\nexec "$@"\n')  # so only `stop` can stop a motor
    hang = "import signal, time; signal.signal(15, signal.SIG_IGN); robot.drive(50, 50)"
    robot.ok("deploy", "ev3", project(cli, hang + "; time.sleep(200)"), "--start")
    commands = list(Path("brick").glob("**/tacho-motor/*/command"))
    robot.until(lambda: any(path.read_text().startswith("run") for path in commands))
    robot.deploy()
    assert robot.ok("stop") == {"task": "my rover", "state": "killed"}
    assert all(path.read_text().startswith("stop") for path in commands)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["colour-match", "--option", "robot.cycels=5"], "robot.cycels: no such setting"),
        (["colour-match", "--option", "robot.cycle_ms=fast"], "robot.cycle_ms"),
        (["colour-match", "--load", __file__], "test_install.py"),
        (["window"], "is for the drone"),
    ],
)
def test_bad_input_is_refused_on_the_host(cli, arguments, message):
    outcome = cli("bundle", "ev3", *arguments, "-o", "bundle")
    assert outcome.status == 2
    assert message in outcome.err
    assert not Path("bundle").exists()


def test_bundle_writes_what_deploy_installs(robot, cli):
    written = cli("bundle", "ev3", "colour-match", "-o", "bundle", "--json").json
    robot.deploy()
    assert "launch" in written["files"]
    for name in written["files"]:
        assert Path("bundle", name).read_bytes() == (robot.folder / "current" / name).read_bytes()


def test_calibrate_relays_each_instruction(robot):
    robot.deploy()
    heard = []

    def follow(line):
        heard.append(line.strip())
        robot.brick.show(line.split()[2] if line.startswith("Hold") else None)

    with robot.remote() as remote:
        control.calibrate(find(remote), follow)
    assert heard[-1] == "Calibrated"
    assert "colours: calibrated" in robot("doctor").out
