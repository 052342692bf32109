import errno
import json
import os
import socket
import subprocess
from pathlib import Path
from unittest.mock import Mock

import pytest

from spikelet_firmware.robots import reward_light
from spikelet_firmware.robots.ev3 import clock as ev3_clock
from spikelet_firmware.robots.ev3 import robot as ev3
from spikelet_firmware.robots.ev3 import sensors
from spikelet_shared.errors import SpikeletError
from tests.targets import interpreter

ROOT = Path(__file__).parents[4]


def test_senses_and_acts(brick, session):
    robot = ev3.connect(session)
    for colour in ("green", "orange", "red", None):
        brick.show(colour)
        robot.leds(colour)
        assert robot.colour() == brick.led() == colour
    brick.press(True)
    assert (robot.light(), robot.touch(), robot.distance()) == (5, True, 100)
    assert (brick.mode("in1"), brick.mode("in2")) == ("RGB-RAW", "COL-AMBIENT")
    robot.drive(-150, 20)
    assert (brick.motor("outB"), brick.motor("outC")) == (-100, 20)
    robot.close()
    assert (brick.motor("outB"), brick.led()) == (0, "green")


def test_nxt_light_and_infrared(brick, session):
    for port, driver in (("in2", "lego-nxt-light"), ("in4", "lego-ev3-ir")):
        brick.unplug(port)
        brick.plug(port, driver)
    brick.light(40)
    brick.sense("in4", 50)
    robot = ev3.connect(session)
    assert (robot.light(), robot.distance()) == pytest.approx((40, 35))


@pytest.mark.parametrize("port", ["in1", "outC"])
def test_a_pulled_cable_stops_the_motors_until_it_is_back(brick, session, port):
    robot = ev3.connect(session)
    robot.colour()
    robot.drive(30, 30)
    brick.show("red")
    brick.unplug(port)
    heard = []

    def say(text):
        heard.append((port in text, brick.motor("outB")))
        if "unplugged" in text:
            brick.plug(port)

    session.say = say
    assert robot.next_cycle() and robot.colour() == "red"
    assert heard == [(True, 0), (True, 30)]
    assert (brick.mode("in1"), brick.motor("outC")) == ("RGB-RAW", 30)


def test_stopping_while_waiting_out_errno_19(brick, session, monkeypatch):
    monkeypatch.setattr(sensors.Sensor, "values", Mock(side_effect=OSError(errno.ENODEV, "")))
    robot = ev3.connect(session)
    session.keep_going = lambda: False
    assert robot.colour() is None and not robot.next_cycle()
    assert "colour sensor on in1" in session.say.call_args[0][0]


def test_the_clock_sleeps_what_is_left_and_counts_overruns(monkeypatch):
    slept = []
    monkeypatch.setattr(ev3_clock, "now_ms", iter([0, 10, 140, 145]).__next__)
    monkeypatch.setattr(ev3_clock, "sleep_ms", slept.append)
    clock = ev3_clock.Clock(40)
    for _ in range(4):
        clock.wait()
    assert (slept, clock.overruns, clock.worst_ms) == ([30, 35], 1, 100)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"color": 1}, "no such"), ({"touch": 5}, "no port"), ({"carousel": "D"}, "no motor on")],
)
def test_bad_settings(brick, session, settings, message):
    with pytest.raises(SpikeletError, match=message):
        ev3.connect(session, **settings)


def test_on_a_laptop(session, monkeypatch):
    monkeypatch.delenv("FAKE_SYS", raising=False)
    with pytest.raises(SpikeletError, match="not an EV3"):
        ev3.connect(session)


def test_calibration_names_an_orange_that_the_defaults_miss(brick, session):
    blocks = {"green": "green", "orange": (200, 140, 25), "red": "red"}
    brick.show(blocks["orange"])
    assert ev3.connect(session).colour() == "yellow"
    session.say = lambda text: brick.show(blocks[text.split()[2]] if "Hold" in text else None)
    ev3.calibrate(session)
    brick.show((100, 70, 12))
    assert ev3.connect(session).colour() == "orange"


def test_doctor(brick, session):
    assert all(ok for ok, _, _ in ev3.doctor(session))
    brick.leave_running("outA")
    brick.battery(5.9)
    brick.load(3)
    cured = [what.split()[0] for ok, what, cure in ev3.doctor(session, touch=1) if cure and not ok]
    assert cured == ["no", "motor", "battery:", "CPU"]


def test_the_carousel_steps_and_timing_is_noted(brick, session):
    robot = ev3.connect(session, carousel="A", cycles=110)
    while robot.next_cycle():
        assert (brick.command("outA") == "stop") == (robot.status()["cycles"] < 110)
    assert brick.attribute("outA", "position_sp") == "60"
    assert session.net.note.call_count == 1


def test_the_pi_flashes_for_the_right_led(brick, session, monkeypatch):
    from gpiozero import LED
    from gpiozero.pins.mock import MockFactory

    monkeypatch.setattr(reward_light, "FLASH_S", 30)
    with socket.socket(type=socket.SOCK_DGRAM) as pi, LED(17, pin_factory=MockFactory()) as light:
        pi.bind(("127.0.0.1", 0))
        pi.settimeout(10)
        robot = ev3.connect(session, reward_light=f"127.0.0.1:{pi.getsockname()[1]}")
        brick.show("red")
        robot.colour()
        for led, flashes in (("green", False), ("red", True)):
            robot.leds(led)
            reward_light.judge(pi.recv(64), light, 0)
            light.off()  # joins the thread that blinks
            assert any(change.state for change in light.pin.states) == flashes
        robot.close()


ON_BRICK = """
import json, sys
from spikelet_firmware.robots.ev3 import robot as ev3
class Session:
    net, data, say, uses = None, sys.argv[1], print, ()
    def busy(self): return False
    def keep_going(self): return True
robot = ev3.connect(Session(), cycles=3, cycle_ms=20, carousel="A", reward_light=sys.argv[2])
while robot.next_cycle():
    seen = [robot.colour(), robot.light(), robot.touch(), robot.distance()]
    robot.leds(seen[0])
    robot.drive(25, -25)
print(json.dumps(seen + [all(check[0] for check in ev3.doctor(Session()))]))
"""


@pytest.mark.parametrize("target", ["arm926-micropython", "arm926-python"])
def test_on_the_bricks_cpu(brick, tmp_path, target):
    environment = {**os.environ, **brick.environment()}
    for path in ("MICROPYPATH", "PYTHONPATH"):
        environment[path] += f":{ROOT}/shared:{ROOT}/firmware"
    (tmp_path / "main.py").write_text(ON_BRICK)
    brick.show("orange")
    with socket.socket(type=socket.SOCK_DGRAM) as pi:
        pi.bind(("127.0.0.1", 0))
        pi.settimeout(10)
        address = f"127.0.0.1:{pi.getsockname()[1]}"
        command = [interpreter(target), tmp_path / "main.py", tmp_path, address]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
        assert done.returncode == 0, done.stdout + done.stderr
        assert pi.recv(64) == b"orange orange"
    assert json.loads(done.stdout) == ["orange", 5, False, 100, True]
    assert (brick.led(), brick.motor("outB"), brick.motor("outC")) == ("orange", 25, -25)
