from tests.targets import interpreter


def test_a_brick_times_its_own_network(make_robot, cli):
    robot = make_robot(micropython=interpreter("arm926-micropython"))
    robot.deploy()
    before = set(robot.folder.rglob("*"))
    report = robot.ok("bench")
    sizes = cli("inspect", robot.folder / "current/network.snn", "--json").json
    assert (report["engine"], report["interpreter"]) == ("native", "micropython")
    assert report["neurons"] == sizes["neurons"]
    assert report["heap_bytes"] > sizes["memory_bytes"]
    assert {"idle_tick_us", "driven_tick_us", "driven_hz"} <= set(report)
    assert set(robot.folder.rglob("*")) == before


def test_bench_needs_an_idle_robot_with_a_sound_release(robot):
    assert "nothing is deployed" in robot("bench").err
    robot.deploy()
    assert "heap bytes" in robot("bench").out
    robot.ok("start")
    assert "already running" in robot("bench").err
    robot.ok("stop")
    (robot.folder / "current/network.snn").write_bytes(b"")
    outcome = robot("bench")
    assert outcome.status == 1
    assert "deploy it again" in outcome.err
