"""Each part of the kit. The raw values are as ev3dev's lego-linux-drivers describes them."""

import inspect
import runpy
import sys
from pathlib import Path

import pytest

from spikelet.worlds.ev3 import robot as simulated
from spikelet_deploy import uses
from spikelet_deploy.dialect import lacks
from spikelet_firmware.robots.ev3 import colour, motors, panel, protocol, sensors
from spikelet_firmware.robots.ev3 import robot as ev3
from spikelet_shared.errors import SpikeletError


def swap(brick, port, driver):
    brick.unplug(port)
    brick.plug(port, driver)


def failures(session, **settings):
    return [what for ok, what, _ in ev3.doctor(session, **settings) if not ok]


def test_the_brick_has_the_whole_protocol():
    def parameters(function):
        return [(p.name, p.default) for p in inspect.signature(function).parameters.values()]

    for name, method in vars(protocol.Ev3).items():
        if not name.startswith("_"):
            assert parameters(getattr(ev3.Ev3, name)) == parameters(method)


def test_reflection_and_light_keep_to_their_sensors(brick, session):
    brick.sense("in1", 37)
    robot = ev3.connect(session)
    assert (robot.light(), robot.reflection()) == (5, 37)
    assert (brick.mode("in1"), brick.mode("in2")) == ("COL-REFLECT", "COL-AMBIENT")


def test_the_manuals_line_follower(brick, session, tmp_path):
    manual = (Path(__file__).parents[4] / "docs/your-robot.md").read_text("utf-8")
    path = tmp_path / "task.py"
    path.write_text(manual.partition("# follower/task.py\n")[2].partition("```")[0])
    assert lacks(path) == []
    session.uses = uses.calls([path], {})
    brick.sense("in1", 75)
    runpy.run_path(path)["run"](session.net, ev3.connect(session, cycles=2))
    assert brick.mode("in1") == "COL-REFLECT"
    assert brick.motor("outB") > brick.motor("outC")  # on white it turns right


def test_the_nxt_light_sensor_reflects_in_tenths(brick, session):
    swap(brick, "in2", "lego-nxt-light")
    brick.sense("in2", 425)
    assert ev3.connect(session).reflection(2) == pytest.approx(42.5)
    assert brick.mode("in2") == "REFLECT"


@pytest.mark.parametrize("uses", [(), [("reflection", 1), ("reflection", 2), ("light", None)]])
def test_two_sensors_of_one_kind(brick, session, uses):
    brick.sense("in1", 10)
    brick.sense("in2", 80)
    session.uses = uses
    robot = ev3.connect(session)
    assert (robot.reflection(port=2), robot.reflection(1), robot.reflection()) == (80, 10, 10)
    for port, message in ((3, "no colour sensor on in3"), (5, 'no port "5"')):
        with pytest.raises(SpikeletError, match=message):
            robot.reflection(port)
    with pytest.raises(SpikeletError, match="a sensor each"):
        robot.light()


@pytest.mark.parametrize(
    ("settings", "reading"), [({}, 10), ({"reflection": 2}, 80), ({"colour": 1}, 80)]
)
def test_the_simulated_brick_chooses_the_same_of_two(brick, session, settings, reading):
    brick.sense("in1", 10)
    brick.sense("in2", 80)
    twin = simulated.SimulatedEv3(lambda: {("reflection", 1): 10, ("reflection", 2): 80})
    simulated.connect(twin, ev3.checked_settings(settings), 40, print)
    for robot in (ev3.connect(session, **settings), twin):
        assert robot.next_cycle() and robot.reflection() == reading
        with pytest.raises(SpikeletError, match="no colour sensor on in3"):
            robot.reflection(3)


def test_one_sensor_switches_between_jobs_and_says_so_once(brick, session):
    brick.show("red")
    robot = ev3.connect(session, colour=1, reflection=1)
    for _ in range(6):
        assert (robot.colour(), brick.mode("in1")) == ("red", "RGB-RAW")
        assert (robot.reflection(), brick.mode("in1")) == (188, "COL-REFLECT")
    session.say.assert_called_once()


def test_a_call_that_never_comes_takes_no_sensor(brick, session):
    brick.unplug("in2")
    session.uses = [("colour", None), ("light", None), ("gyro_angle", None), ("motor", "D")]
    robot = ev3.connect(session)
    brick.sense("in1", 9)
    assert (robot.light(), brick.mode("in1")) == (9, "COL-AMBIENT")


def test_the_gyro_counts_from_its_first_reading_past_16_bits_and_a_cable(brick, session):
    swap(brick, "in4", "lego-ev3-gyro")
    brick.sense("in4", 32760, -15)
    robot = ev3.connect(session)
    assert (robot.gyro_angle(), robot.gyro_rate(), brick.mode("in4")) == (0, -15, "GYRO-G&A")
    brick.sense("in4", -32766, 0)
    assert robot.gyro_angle() == 10
    brick.unplug("in4")
    brick.sense("in4", 0, 0)
    session.say = lambda text: "unplugged" in text and brick.plug("in4")
    assert robot.gyro_angle() == 10


def test_a_gyro_that_drifts_is_named_and_can_be_zeroed(brick, session, monkeypatch):
    swap(brick, "in4", "lego-ev3-gyro")
    brick.sense("in4", 100, 0)
    assert failures(session) == []
    brick.sense("in4", 100, 4)
    assert failures(session) == ["gyro on in4: reads 4.0 degrees a second at rest"]
    monkeypatch.setattr(sensors, "now_ms", iter([0, 10_000]).__next__)
    robot = ev3.connect(session)
    robot.zero_gyro()
    brick.sense("in4", 100 + 4 * 10 + 90, 34)
    assert (robot.gyro_angle(), robot.gyro_rate()) == (90, 30)
    session.busy = lambda: True  # a robot that is running may well be turning
    assert failures(session) == []


def test_beacon_and_remote(brick, session):
    swap(brick, "in4", "lego-ev3-ir")
    robot = ev3.connect(session)
    brick.sense("in4", 0, -128, -25, 40)
    assert (robot.beacon(), robot.beacon(2), brick.mode("in4")) == (None, (-25, 80), "IR-SEEK")
    brick.sense("in4", 0, 100, 3, 100, 0, 99)  # the first is its other way to say "not seen"
    assert [robot.beacon(channel) for channel in (1, 2, 3)] == [None, (3, 200), (0, 198)]
    keys = "|red_up|red_down|blue_up|blue_down|red_up blue_up|red_up blue_down|red_down blue_up"
    keys += "|red_down blue_down|beacon|red_up red_down|blue_up blue_down"
    for code, held in enumerate(keys.split("|")):
        brick.sense("in4", 0, 0, code)
        assert robot.remote(3) == tuple(held.split())
    assert brick.mode("in4") == "IR-REMOTE"
    with pytest.raises(SpikeletError, match="channel"):
        robot.remote(0)


def test_an_nxt_touch_sensor_that_was_not_recognised(brick, session):
    swap(brick, "in3", "nxt-analog")
    robot = ev3.connect(session)
    for millivolts, pressed in ((4990, False), (900, True)):
        brick.sense("in3", millivolts)
        assert (robot.touch(), brick.mode("in3")) == (pressed, "ANALOG-0")


def test_motors_are_reset_and_one_may_be_reversed(brick, session):
    brick.set("outB", polarity="inversed")
    ev3.connect(session).drive(40, 40)
    assert (brick.motor("outB"), brick.motor("outC")) == (40, 40)
    for backwards in (["C"], "right"):
        ev3.connect(session, reversed=backwards).drive(40, 40)
        assert (brick.motor("outB"), brick.motor("outC")) == (40, -40)


def test_moving_by_degrees(brick, session):
    brick.set("outA", position=1000)
    robot = ev3.connect(session)
    robot.move("A", 90, -30)
    settings = [brick.attribute("outA", n) for n in ("position_sp", "speed_sp", "stop_action")]
    assert (brick.command("outA"), settings) == ("run-to-rel-pos", ["-90", "300", "hold"])
    brick.set("outA", state="running", position=960, speed=-290)
    assert (robot.moving("A"), robot.motor_angle("a"), robot.motor_speed("A")) == (True, -40, -290)
    brick.set("outA", state="running holding")
    assert not robot.moving("A")
    robot.motor("A", 0)
    assert (brick.command("outA"), brick.attribute("outA", "stop_action")) == ("stop", "brake")
    for bad in (("E", 90), ("A", float("nan")), ("A", 90, 0)):
        with pytest.raises(SpikeletError):
            robot.move(*bad)


@pytest.mark.parametrize("pulled", ["in3", "outA"])
@pytest.mark.parametrize(("reached", "state"), [(100, "running"), (360, "holding")])
def test_a_move_goes_on_and_holds_after_a_pulled_cable(brick, session, pulled, reached, state):
    robot = ev3.connect(session)
    robot.touch()
    robot.move("A", 360, 40)
    brick.set("outA", state=state, position=reached)
    robot.next_cycle()
    robot.motor_angle("A")
    brick.unplug(pulled)
    session.say = lambda text: "unplugged" in text and brick.plug(pulled)
    assert robot.next_cycle() and not robot.touch()
    settings = [brick.attribute("outA", n) for n in ("position_sp", "speed_sp", "stop_action")]
    assert brick.command("outA") == "run-to-rel-pos"
    assert settings == [str(360 - reached), "400", "hold"]
    brick.set("outA", state=state)
    assert robot.moving("A") == (reached < 360)


@pytest.mark.parametrize(
    "call", [lambda robot: robot.next_cycle(), lambda robot: robot.moving("A")]
)
def test_a_blocked_move_gives_up(brick, session, monkeypatch, call):
    robot = ev3.connect(session)
    robot.move("A", 360)
    assert not robot.stalled("A")
    brick.set("outA", state="running stalled")
    for ms, command in (0, "run-to-rel-pos"), (499, "run-to-rel-pos"), (500, "stop"):
        monkeypatch.setattr(motors, "now_ms", lambda ms=ms: ms)
        call(robot)
        assert (brick.command("outA"), robot.stalled("A")) == (command, True)
    brick.set("outA", state="")
    assert brick.attribute("outA", "stop_action") == "brake"
    assert (robot.moving("A"), robot.stalled("A")) == (False, True)
    robot.motor("A", 0)
    assert not robot.stalled("A")


def test_buttons_beep_and_screen(brick, session, capsys, monkeypatch):
    monkeypatch.setattr(panel, "now_ms", iter([0, 99, 100, 200, 200]).__next__)
    robot = ev3.connect(session)
    assert robot.buttons() == ()
    for name, held in (("enter", 1), ("left", 1), ("up", 1), ("left", 0), ("back", 1)):
        brick.button(name, held)
    assert robot.buttons() == robot.buttons() == ("up", "enter")
    robot.beep(440)
    for tones in ([440], [440, 0]):
        assert robot.next_cycle() and brick.tones() == tones
    robot.beep()
    robot.close()
    assert brick.tones() == [440, 0, 500, 0]
    for text in ("lap", "lap", 2):
        robot.show(text)
    assert capsys.readouterr().out == "lap\n2\n"


@pytest.mark.parametrize(
    ("rgb", "name"),
    [
        ((25, 30, 15), None),
        ((100, 110, 80), None),
        ((42, 18, 8), None),
        ((200, 215, 160), "white"),
        ((140, 45, 12), "orange"),
    ],
)
def test_brightness_counts_as_well_as_hue(rgb, name):
    palette = colour.Palette(colour.DEFAULTS)
    palette.name([10 * channel for channel in rgb])
    assert palette.name(list(rgb)) == name


def test_black_grey_and_white_can_be_calibrated(brick, session):
    blocks = {"black": (25, 30, 15), "grey": (100, 110, 80), "white": (280, 300, 220)}
    session.say = lambda text: brick.show(blocks[text.split()[2]] if "Hold" in text else None)
    ev3.calibrate(session, colours=list(blocks))
    robot = ev3.connect(session)
    for name, rgb in blocks.items():
        brick.show(rgb)
        assert robot.colour() == name


def test_doctor_looks_for_what_the_task_uses_and_lets_a_run_be(brick, session):
    session.uses = [("touch", None), ("drive", None), ("colour", None)]
    brick.leave_running("outB")
    assert failures(session) == ["motor on outB: running"]
    session.busy = lambda: True
    assert failures(session) == []
    for port in ("in3", "in4", "outA", "outC"):
        brick.unplug(port)
    touch, wheels = failures(session)
    assert touch == "no touch sensor on any free port"
    assert wheels == "the wheels are not found"


def test_a_missing_library_is_named(brick, session, monkeypatch):
    monkeypatch.setitem(sys.modules, "ev3dev2", None)
    with pytest.raises(SpikeletError, match="ev3dev2; flash"):
        ev3.check_software()
    assert failures(session) == ["the brick's Python lacks the library ev3dev2"]
