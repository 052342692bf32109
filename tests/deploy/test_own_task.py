"""A user's own task, as a newcomer meets it: the command line, OpenSSH, and an emulated ARM926."""

import json
import os
import signal
import subprocess
from pathlib import Path

import pytest

import spikelet
from spikelet.logs.timeline import read_timeline
from spikelet_deploy import site, watch
from tests import agents
from tests.brick import ARM_EVENT
from tests.targets import interpreter

TASK = """from array import array
print("imported")
def run(net, robot):
    net.note("v", votes={0: 3}, far=float("inf"), seen=(range(2), array("f", [.5])), yes={True: 1})
    for values in (array("f", [.5]), range(1), bytearray(1)):
        net.inject("near", values)
    print("saw", robot.colour(), robot.touch(), robot.reflection(2), robot.motor_angle("left"))
    robot.show("on the screen")
    robot.beep(440, 1)
    while robot.next_cycle() and not robot.buttons():
        robot.leds("green")
        robot.drive(40, 40)
        net.inject("bump", 1)
        net.note("reward", value=1 if net.first_spike("turn", 1) is None else -1)
    print(robot.buttons())
    slip(robot)
def slip(robot):
    robot.motor("e".upper(), 50)
"""


@pytest.fixture
def project(cli):
    assert cli("new", "ev3", "mine").status == 0
    Path("mine/project.toml").write_text('kind = "ev3"\n')
    return Path("mine/task.py")


def test_from_deploy_to_its_error(make_robot, project, cli):
    robot = make_robot(event=ARM_EVENT, micropython=interpreter("arm926-micropython"))
    brick, home = robot.brick, robot.server.home
    brick.set("outB", polarity="inversed")
    brick.show((25, 30, 15))
    brick.unplug("in3")
    brick.plug("in3", "nxt-analog")
    brick.sense("in3", 900)
    project.write_text(TASK)
    started = robot("deploy", "ev3", "mine", "--start")
    assert started.status == 0, started.err
    assert "imported" in started.out
    robot.until(lambda: brick.motor("outC") and brick.tones() == [440, 0])
    assert (brick.led(), brick.motor("outB"), brick.motor("outC")) == ("green", 40, 40)
    assert brick.mode("in2") == "COL-REFLECT"

    data = home / "spikelet/mine/data"
    assert not (data / "live.json").exists()
    os.kill(int((home / "brickrun.pid").read_text()), signal.SIGHUP)
    with robot.remote() as remote:
        view = next(v for v in watch.watch(site.find(remote)) if v.choices or not v.running)
    assert view.running
    assert view.now["readings"]["touch in3"] is True
    assert view.now["outputs"] == {"outB": 40, "outC": 40, "leds": "green"}
    assert (view.choices[-1][1:], list(view.notes["reward"][-1][1])) == (["turn", 0], ["value"])
    assert "saw None True 5 0" in view.output
    brick.set("outB", state="running")
    assert [check for check in robot("doctor", "--json").json["checks"] if not check["ok"]] == []
    robot.until(lambda: not (data / "live.json").exists())

    brick.button("enter", True)
    last = robot("watch").out
    assert "task.py:18: " in last
    status = robot.ok("status")
    assert (status["running"], status["report"]["where"]) == (False, "task.py:18")
    assert status["output"][-2] == "('enter',)"
    assert status["output"][-1].startswith('spikelet: task.py:18: motor: no port "E"')
    assert (data / "output.txt").read_text().splitlines() == status["output"]
    assert "on the screen" in (home / "screen.txt").read_text()

    (log,) = robot.ok("pull")["logs"]
    facts = next(note.facts for note in read_timeline(Path(log)).notes if note.kind == "v")
    assert facts == {"votes": {"0": 3}, "far": None, "seen": [[0, 1], [0.5]], "yes": {"true": 1}}

    source = "import random\ndef run(net, robot):\n    print('so far')\n    random.uniform(-5, 5)"
    project.write_text(source)
    assert "task.py:4: the brick has no random.uniform" in robot("deploy", "ev3", "mine").err
    project.write_text(source + "  # brick: allow\n")
    failed = robot("deploy", "ev3", "mine", "--start")
    said = failed.err if failed.status else robot("watch").out  # it may outlast a slow start
    assert "so far" in said
    assert "task.py:4: AttributeError" in said


def test_a_dicts_views_are_noted_as_lists_on_the_oldest_micropython(tmp_path):
    (tmp_path / "main.py").write_text(
        "from spikelet_firmware.logs.notes import encode\n"
        "print(str(encode('v', {'of': [{0: 3}.values(), {0: 3}.items()]}), 'utf-8'))\n"
    )
    env = os.environ | {"MICROPYPATH": str(Path(__file__).parents[2] / "firmware")}
    out = subprocess.check_output([interpreter("micropython-1.10"), tmp_path / "main.py"], env=env)
    assert json.loads(out) == ["v", {"of": [[3], [[0, 3]]]}]


def test_a_brick_without_ev3dev2(make_robot):
    robot = make_robot(micropython=interpreter("arm926-micropython"))
    (robot.brick.root / "lib/ev3dev2").unlink()
    for outcome in (robot("deploy", "ev3", "colour-match"), robot("doctor")):
        assert outcome.status == 1
        assert "lacks the library ev3dev2" in outcome.out + outcome.err


def test_doctor_misses_only_the_sensor_that_the_settings_call_for(robot):
    robot.brick.unplug("in3")
    for reward, missed in (("light", False), ("touch", True)):
        robot.deploy("--option", f"task.reward={reward}")
        assert ("FAIL  no touch sensor" in robot("doctor").out) == missed


def test_watching_to_the_end(robot, project, monkeypatch):
    def ending_the_task_once_seen(where, views=watch.watch):
        for view in views(where):
            robot.brick.press(bool(view.notes))
            yield view

    monkeypatch.setattr(watch, "watch", ending_the_task_once_seen)
    project.write_text(
        "def run(net, robot):\n"
        "    print('hello')\n"
        "    while robot.next_cycle() and not robot.touch():\n"
        "        net.note('action', way='left', cm=robot.distance())\n"
    )
    robot.ok("deploy", "ev3", "mine", "--option", "robot.cycles=3000", "--start")
    *views, last = map(json.loads, robot("watch", "--json").out.splitlines())
    readings = [view["now"].get("readings") for view in views]
    assert {"distance in4": 100, "touch in3": False} in readings
    assert (last["running"], last["report"]["state"]) == (False, "finished")
    assert last["notes"]["action"][-1] == [0, {"way": "left", "cm": 100}]
    assert last["output"][-1] == "hello"


def test_an_agent_is_watched_on_the_bricks_micropython(tmp_path):
    observations = {"light": [0, 1], "floor": {"categories": ["wood", "rug"]}}
    table = spikelet.compile(agents.spec(observations, motors={"arm": [0, 8]}))
    (tmp_path / "net.snn").write_bytes(table)
    (tmp_path / "main.py").write_text(
        "from spikelet_firmware.agent import Agent\n"
        "from spikelet_firmware.program.live import Live\n"
        "from spikelet_firmware.runtime import Network\n"
        "net = Network('net.snn', 0, 'python')\n"
        "net.record('run.snnlog')\n"
        "live = Live(net)\n"
        "live.report({'ticks': 0}, None)\n"
        "Agent(net).step([None, 'rug'], 2, [3])\n"
        "print(str(live.report({}, None), 'utf-8'))\n"
    )
    root = Path(__file__).parents[2]
    env = os.environ | {"MICROPYPATH": f"{root / 'firmware'}:{root / 'shared'}"}
    command = [interpreter("arm926-micropython"), "main.py"]
    seen = json.loads(subprocess.check_output(command, env=env, cwd=tmp_path))["agent"]
    assert seen["readings"] == {"light": None, "floor": "rug"}
    assert (seen["action"], seen["reward"], seen["missing"]) == ({"arm": 3}, 2, 0.5)
