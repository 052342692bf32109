"""The whole way: command line, real OpenSSH, MicroPython on an emulated ARM926, real ev3dev2."""

from pathlib import Path

from spikelet.simulation import scenarios
from spikelet_firmware.runtime import Network
from tests.targets import interpreter


def test_deploy_run_pull_and_replay(make_robot, cli):
    robot = make_robot(micropython=interpreter("arm926-micropython"))
    robot.deploy()
    assert robot.ok("start")["state"] == "running"
    assert (robot.server.home / "brickrun.log").read_text() == f"{robot.folder}/start\n"

    # The connection that started it has closed by now.
    seen = set()

    def teach():
        led = robot.brick.led()
        if led == "orange" and "red" not in seen:  # after one reward it would try no other colour
            return False
        seen.add(led)
        robot.brick.light(80 if led == "orange" else 5)
        return {"red", "orange", None} <= seen and (robot.folder / "data/learned.snnw").exists()

    robot.brick.show("red")
    robot.until(teach)
    robot.brick.show(None)  # a block that stays in view with no reward is forgotten again
    assert robot.ok("status")["running"]
    assert robot.ok("stop")["state"] == "stopped"

    pulled = robot.ok("pull")
    (log,), (weights,) = pulled["logs"], pulled["learned"]
    replay = cli("replay", log, "--json").json
    assert replay["identical"]
    assert replay["ticks"] > 0
    assert not replay["truncated"]

    net = Network(scenarios.find("colour-match").table())
    net.load(weights)
    learned = bytes(net.machine.plastic[0].weights.view)

    robot.deploy("--option", "robot.cycles=3", "--start")
    robot.until(lambda: not robot.ok("status")["running"])
    second = robot.ok("pull")["logs"][-1]
    assert second != log
    assert learned in Path(second).read_bytes()  # a log opens with the state that it started from
    assert learned not in Path(log).read_bytes()
    assert cli("replay", second, "--json").json["identical"]
