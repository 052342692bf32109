"""The whole way: command line, real OpenSSH, MicroPython on an emulated ARM926, real ev3dev2."""

from pathlib import Path

from spikelet import scenarios
from spikelet_firmware.runtime import Network
from tests.targets import interpreter


def test_deploy_run_pull_and_replay(make_robot, cli):
    robot = make_robot(micropython=interpreter("arm926-micropython"))
    robot.deploy()
    assert robot.ok("start")["state"] == "running"
    assert (robot.server.home / "brickrun.log").read_text() == f"{robot.folder}/start\n"

    # The connection that started it has closed by now.
    robot.until(lambda: robot.brick.led() is None)
    robot.brick.show("red")
    robot.until(robot.brick.led)
    assert robot.ok("status")["running"]
    assert robot.ok("stop")["state"] == "stopped"

    pulled = robot.ok("pull")
    (log,), (weights,) = pulled["logs"], pulled["learned"]
    replay = cli("replay", log, "--json").json
    assert replay["identical"]
    assert replay["ticks"] > 0
    assert not replay["truncated"]

    Network(scenarios.find("colour-match").table()).save("naive.snnw")
    learned = Path(weights).read_bytes()
    assert learned != Path("naive.snnw").read_bytes()

    robot.deploy("--option", "robot.cycles=3", "--start")
    robot.until(lambda: not robot.ok("status")["running"])
    second = robot.ok("pull")["logs"][-1]
    assert second != log
    assert learned in Path(second).read_bytes()  # a log holds the weights that its run loaded
    assert cli("replay", second, "--json").json["identical"]
