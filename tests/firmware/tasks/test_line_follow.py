import pytest

from spikelet import Network, RoverWorld, compile, crosstest, simulate
from spikelet.crosstest.logs import Recording
from spikelet.crosstest.targets import ENGINES
from spikelet_firmware.tasks import line_follow
from spikelet_firmware.tasks.line_follow.finder import Finder
from tests.targets import interpreter


def drive(seconds, world=(), **options):
    settings = {"seconds": seconds, "floor": "oval", **dict(world)}
    settings = {f"world.{name}": value for name, value in settings.items()}
    return simulate("line-follow", episodes=1, options=settings, **options)


def test_it_learns_to_lap_and_gets_faster():
    (run,) = drive(180)["episodes"]
    assert run["laps"] >= 3
    assert run["lap_times_s"][-1] < run["lap_times_s"][0]


@pytest.mark.parametrize("crippled", [{"learning": False}, {"lesions": ["agent.actions"]}])
def test_the_laps_are_the_agents(crippled):
    assert drive(90, **crippled)["episodes"][0]["laps"] == 0


def test_it_laps_again_after_its_wheels_are_swapped():
    (run,) = drive(300, {"swap_wheels_s": 180})["episodes"]
    starts = [end - s for end, s in zip(run["lap_ends_s"], run["lap_times_s"], strict=True)]
    assert min(run["lap_ends_s"]) < 180 < max(starts)


@pytest.mark.parametrize("start", [None, (55, 35, 0), (-10, -10, 200)])
def test_it_measures_black_and_white_and_finds_the_line_from_anywhere(start):
    world = RoverWorld(0, "oval", start=start)
    robot = world.start(0)
    finder = Finder(robot, 40)
    assert finder.calibrate()
    assert finder.black < 15
    assert 70 < finder.white < 82


def test_with_no_line_it_searches_and_learns_nothing():
    net, robot = Network(compile("line")), RoverWorld(0, "blank", seconds=20).start(0)
    line_follow.run(net, robot)
    assert (net.ticks, robot.led) == (0, "red")


def test_buttons_add_praise_and_blame():
    def rewards(*buttons):
        presses = [[second / 5, button] for second in range(100) for button in buttons]
        net, noted = Network(compile("line")), []
        net.note = lambda kind, value, pace: noted.append(value)
        line_follow.run(net, RoverWorld(0, "oval", seconds=20, presses=presses).start(0))
        return sum(noted) / len(noted)

    assert rewards("down") < 0 < rewards() < 200 < rewards("up")


@pytest.mark.parametrize("name", ENGINES)
def test_a_short_log_replays_on_every_target(name, tmp_path):
    interpreter(name)
    crosstest.prepare(tmp_path, "line")
    path = tmp_path / "run.snnlog"
    result = drive(6, log=path)
    assert result["ticks"] > 100
    targets = crosstest.check(
        name, tmp_path, [Recording("run", path, result["ticks"], result["state_hash"])]
    )
    assert {target.status for target in targets} == {"identical"}
