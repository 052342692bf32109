import pytest

from spikelet import Network, RoverWorld, SpikeletError, compile, crosstest, simulate
from spikelet.crosstest.logs import Recording
from spikelet.crosstest.targets import ENGINES
from spikelet_firmware.tasks import line_follow
from spikelet_firmware.tasks.line_follow.limit import FIRST, LEAST, Limit
from tests import floors
from tests.released import SECOND
from tests.targets import interpreter


def drive(seconds, world=(), **options):
    settings = {"seconds": seconds, "floor": "oval", **dict(world)}
    settings = {f"world.{name}": value for name, value in settings.items()}
    return simulate("line-follow", episodes=1, options=settings, **options)


def test_it_learns_to_lap_and_gets_faster():
    (run,) = drive(300)["episodes"]
    assert run["laps"] >= 6
    assert run["lap_times_s"][-1] < 0.8 * run["lap_times_s"][0]


@pytest.mark.parametrize("name", ["square", "shade", "white-line"])
def test_it_laps_a_classrooms_floors_with_no_settings(name, tmp_path):
    floor = {"floor": floors.save(name, tmp_path), "width_cm": floors.WIDTH_CM}
    assert any(drive(300, floor, seed=seed)["episodes"][0]["success"] for seed in range(2))


@pytest.mark.parametrize("crippled", [{"learning": False}, {"lesions": ["agent.actions"]}])
def test_the_laps_are_the_agents(crippled):
    assert drive(300, **crippled)["episodes"][0]["laps"] == 0


def test_it_laps_again_after_its_wheels_are_swapped():
    (run,) = drive(300, {"swap_wheels_s": 180})["episodes"]
    starts = [end - s for end, s in zip(run["lap_ends_s"], run["lap_times_s"], strict=True)]
    assert min(run["lap_ends_s"]) < 180 < max(starts)


def test_what_the_last_release_learned_still_laps_and_can_be_saved_again(tmp_path):
    learned = SECOND / "learned/line-follow.snnw"
    for _ in range(2):
        saved = tmp_path / "again.snnw"
        assert drive(60, load=learned, save=saved, learning=False)["episodes"][0]["laps"] >= 1
        learned = saved


def test_the_limit_rises_on_the_line_and_falls_after_a_loss_that_speed_may_explain():
    limit = Limit(50, (1,), (-1, 0, 1))
    limit.lost()
    assert limit.level == FIRST
    for _ in range(600):
        limit.held()
    assert [limit.wheels[1, turn][:2] for turn in (-1, 0, 1)] == [(16, 50), (50, 50), (50, 16)]
    for _ in range(12):  # each at once, as when it cannot pull away
        limit.lost()
    assert limit.level <= FIRST
    for _ in range(30):
        for _ in range(10):
            limit.held()
        limit.lost()
    assert limit.level == LEAST
    assert limit.wheels[1, 1][1] < 0 < limit.wheels[1, 1][0]


def test_with_no_line_it_searches_and_learns_nothing():
    net, robot = Network(compile("line-follow")), RoverWorld(0, "blank", seconds=20).start(0)
    line_follow.run(net, robot)
    assert (net.ticks, robot.led) == (0, "red")


def test_another_agent_is_refused():
    with pytest.raises(SpikeletError, match="motors pace and turn"):
        drive(1, net="gate-run")


def test_buttons_add_praise_and_blame():
    def rewards(*buttons):
        presses = [[second / 5, button] for second in range(100) for button in buttons]
        net, noted = Network(compile("line-follow")), []
        net.note = lambda kind, value, limit: noted.append(value)
        line_follow.run(net, RoverWorld(0, "oval", seconds=20, presses=presses).start(0))
        return sum(noted) / len(noted)

    assert rewards("down") < 0 < rewards() < 200 < rewards("up")


@pytest.mark.parametrize("name", ENGINES)
def test_a_short_log_replays_on_every_target(name, tmp_path):
    interpreter(name)
    crosstest.prepare(tmp_path, "line-follow")
    path = tmp_path / "run.snnlog"
    result = drive(6, log=path)
    assert result["ticks"] > 100
    targets = crosstest.check(
        name, tmp_path, [Recording("run", path, result["ticks"], result["state_hash"])]
    )
    assert {target.status for target in targets} == {"identical"}
