"""Taking off, the throttle stick, and how a run ends, as seen on the wire."""

import socket
import time
from contextlib import closing

import pytest

from spikelet.worlds.autopilot import Autopilot
from spikelet_firmware.robots.drone import handover
from spikelet_firmware.robots.drone.safety import SafetyStop
from spikelet_shared.errors import SpikeletError
from tests.firmware.robots.drone.rig import (
    Rig,
    commands,
    interrupt_a_move,
    relay,
    setpoints,
    told,
    until,
)

ARM, TAKE_OFF = 400, 22
LONG_REASON = "Compass 1 and compass 2 disagree by more than the limit allows"


def on_the_ground():
    return Autopilot(height=0, armed=False, mode="STABILIZE")


def sent(autopilot, command):
    return [message for message in commands(autopilot) if message.command == command]


def test_stopping_during_the_climb_stops_the_climb(tmp_path):
    rig = Rig(tmp_path, "--take-off")
    with on_the_ground() as autopilot:
        with rig.connecting(autopilot.url, take_off_m=4.5) as connecting:
            until(lambda: autopilot.position[2] < -0.2)
        assert isinstance(connecting.exception(), KeyboardInterrupt)
        until(lambda: autopilot.velocity[2] > -0.1)
        assert autopilot.position[2] > -1.25 and setpoints(autopilot)[-1][1] == 0
        until(lambda: "broken off" in told(autopilot))


def test_stopping_between_the_climb_and_the_task_ends_as_it_is_set_to(tmp_path):
    rig = Rig(tmp_path, "--take-off")
    with on_the_ground() as autopilot:
        autopilot.throttle = 1000
        with rig.connecting(autopilot.url, floor_m=0.1, take_off_m=0.4, end="land"):
            rig.await_message("waiting for the throttle stick")
        assert autopilot.mode == "LAND"


def test_a_high_climb_goes_on_by_velocities_which_lapse_if_the_program_dies(tmp_path, monkeypatch):
    monkeypatch.setattr(handover, "LIFT_M", 0.6)
    rig = Rig(tmp_path, "--take-off")
    with on_the_ground() as autopilot, closing(rig.connect(autopilot.url, floor_m=0.1)):
        assert [order.param7 for order in sent(autopilot, TAKE_OFF)] == [pytest.approx(0.6)]
        assert autopilot.position[2] == pytest.approx(-1.5, abs=0.25)


def test_a_refusal_is_quoted_whole_and_arming_is_tried_again(tmp_path, monkeypatch):
    monkeypatch.setattr(handover, "RETRY_S", 0.2)
    rig = Rig(tmp_path, "--take-off")
    with on_the_ground() as autopilot:
        autopilot.pre_arm = LONG_REASON
        with rig.connecting(autopilot.url):
            until(lambda: sent(autopilot, ARM))
            autopilot.texts.append((6, "EKF3 IMU0 is using GPS"))
            rig.await_message(f'arming was refused (it said "Arm: {LONG_REASON}")')
            autopilot.pre_arm = ""
            until(lambda: sent(autopilot, TAKE_OFF))


@pytest.mark.parametrize(
    ("reason", "patience_s"), [(LONG_REASON, 0), ("Hardware safety switch", 30)]
)
def test_it_gives_up_arming_and_never_waits_for_the_safety_switch(
    tmp_path, monkeypatch, reason, patience_s
):
    monkeypatch.setattr(handover, "REFUSED_S", patience_s)
    with on_the_ground() as autopilot:
        autopilot.pre_arm = reason
        with pytest.raises(SpikeletError, match=f"arming was refused .*{reason}"):
            Rig(tmp_path, "--take-off").connect(autopilot.url)
        assert len(sent(autopilot, ARM)) == 1 and not sent(autopilot, TAKE_OFF)


def test_a_refused_mode_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(handover, "REFUSED_S", 0)
    with on_the_ground() as autopilot:
        words = "Mode change to GUIDED failed: GCS entry disabled (FLTMODE_GCSBLOCK)"
        autopilot.change_mode = lambda _: autopilot.texts.append((4, words))
        with pytest.raises(SpikeletError, match=r"GUIDED was refused .*FLTMODE_GCSBLOCK\)"):
            Rig(tmp_path, "--take-off").connect(autopilot.url)
        assert not sent(autopilot, ARM)


@pytest.mark.parametrize("flags", [["--take-off"], []])
def test_the_wait_on_the_ground_outlasts_a_gap_and_a_reboot(tmp_path, flags):
    rig = Rig(tmp_path, *flags)
    with on_the_ground() as autopilot:
        autopilot.reboot()
        autopilot.uptime_s = 5  # so that the next reboot shows in its clock
        with rig.connecting(autopilot.url, heartbeat_s=1) as connecting:
            rig.await_message("waiting for a position")
            autopilot.mute()
            rig.await_message("waiting for the autopilot's heartbeat")
            assert not commands(autopilot)
            autopilot.reboot(ready_in_s=0.3)
            autopilot.mute(())
            rig.await_message("taking off" if flags else "waiting for the pilot")
            assert not connecting.done()


def test_a_take_off_into_the_fences_margin_is_refused(tmp_path):
    with on_the_ground() as autopilot:
        autopilot.parameters.update(FENCE_ENABLE=1, FENCE_ALT_MAX=3)
        with pytest.raises(SpikeletError, match=r"robot\.take_off_m.*FENCE_MARGIN"):
            Rig(tmp_path, "--take-off").connect(autopilot.url)
        assert not commands(autopilot)


def test_the_task_is_held_back_while_the_throttle_stick_is_down(tmp_path):
    rig = Rig(tmp_path)
    with Autopilot() as autopilot:
        autopilot.throttle = 1000
        with rig.connecting(autopilot.url) as connecting:
            rig.await_message("waiting for the throttle stick")
            until(lambda: "throttle stick is down" in told(autopilot))
            assert not connecting.done()
            autopilot.throttle = 1450
            robot = connecting.result(30)

            def lower_and_raise(*_):
                autopilot.throttle = 1100
                until(lambda: setpoints(autopilot)[-1][1] == 0)
                rig.await_message("throttle stick is down")
                time.sleep(0.3)
                held = setpoints(autopilot)[-1][1] == 0
                autopilot.throttle = 1500
                until(lambda: setpoints(autopilot)[-1][1] > 0)
                autopilot.mode = "LOITER"
                assert held

            assert interrupt_a_move(rig, autopilot, robot, lower_and_raise)[0].event == "pilot"


@pytest.mark.parametrize(
    ("pulse", "parameters"), [(None, {}), (1150, {"RC3_MIN": 1000, "RC3_MAX": 1300})]
)
def test_no_radio_and_a_centred_stick_hold_nothing_back(tmp_path, pulse, parameters):
    with Autopilot() as autopilot:
        autopilot.throttle = pulse
        autopilot.parameters.update(parameters)
        with Rig(tmp_path).connecting(autopilot.url) as connecting:
            assert connecting.result(30).running() and "throttle" not in told(autopilot)


@pytest.mark.parametrize(
    ("end", "mode"), [("hover", "GUIDED"), ("land", "LAND"), ("return", "RTL")]
)
def test_a_run_ends_as_it_is_set_to(tmp_path, end, mode):
    with Autopilot() as autopilot:
        Rig(tmp_path).connect(autopilot.url, end=end).close()
        until(lambda: "the task has ended" in told(autopilot))
        assert autopilot.mode == mode


def test_a_port_that_closes_in_a_reboot_is_opened_again(tmp_path):
    rig = Rig(tmp_path)
    with on_the_ground() as autopilot, socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)
        with rig.connecting(f"tcp:127.0.0.1:{server.getsockname()[1]}", heartbeat_s=1):
            for _ in range(2):
                with server.accept()[0] as connection, relay(autopilot, connection.fileno):
                    rig.await_message("waiting for the pilot")
                rig.await_message("waiting for the autopilot's heartbeat")


def test_it_lands_after_a_stop_of_its_own_but_never_against_the_pilot(tmp_path):
    with Autopilot() as autopilot:
        rig = Rig(tmp_path)
        with closing(rig.connect(autopilot.url, end="land")) as robot:
            interrupt_a_move(rig, autopilot, robot, lambda *_: setattr(autopilot, "mode", "LOITER"))
            autopilot.mode = "GUIDED"
            until(lambda: robot.status()["mode"] == "GUIDED")
        assert not commands(autopilot)
        with closing(rig.connect(autopilot.url, end="land")) as robot, pytest.raises(SafetyStop):
            robot.move(up=9)
        assert autopilot.mode == "LAND"
