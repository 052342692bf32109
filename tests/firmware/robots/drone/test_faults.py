"""Ordinary events that once wrecked a flight, and a short campaign of random ones."""

import math
from dataclasses import replace

import pytest

from spikelet_firmware.robots.drone import robot
from spikelet_firmware.robots.drone.ground import Ground
from spikelet_firmware.robots.drone.safety import SafetyStop
from spikelet_shared.errors import SpikeletError
from tests.campaign.flight import Flight, is_setpoint
from tests.campaign.guards import GUARDS
from tests.campaign.plans import Plan, plan
from tests.campaign.rules import Judge, breaches

HIGH = {"ceiling_m": 12}
GROUND = {"height": 0, "mode": "LOITER"}
SLOW = {"speed": 0.3}
# The plan, the stop that it must bring, and words of that.
STOPS = {
    "home moves down": (Plan(0, "down", ((3, "home", -3),), SLOW), "floor", "floor_m = 0.5"),
    "home moves up": (Plan(0, "up", ((3, "home", 10),)), "ceiling", "ceiling_m = 5"),
    "telemetry queues": (Plan(0, "down", ((3, "queue", 0.8),), SLOW), "link", ""),
    "commands queue": (Plan(0, "down", ((2, "command queue", 0.8),), SLOW), "link", ""),
    "it is deaf": (Plan(0, "ahead", ((3, "deafness", 9),)), "link", "does not answer"),
    "timeout is raised": (Plan(0, "ahead", ((3, "timeout", 3),)), "GUID_TIMEOUT", "set it to 0.5"),
    "GPS in set 2": (Plan(0, "ahead", ((3, "fix", 0),), fittings=("GPS in set 2",)), "fix", ""),
    "weak motor": (Plan(0, "hover", ((3, "thrust", 0.3),), height=4), "thrust", "Thrust Loss"),
    "compass": (Plan(0, "ahead", ((3, "compass", 2.3),), height=3), "compass", "variance is"),
    "heading jumps": (Plan(0, "ahead", ((3, "compass", 2.3),)), "compass", "heading jumped"),
    "5 m/s ahead": (Plan(0, "ahead", (), {"speed": 5}), "distance", "would end"),
    "5 m/s up": (Plan(0, "up", (), {"speed": 5, **HIGH}), "ceiling", "would end"),
    "5 m/s down": (Plan(0, "down", (), {"speed": 5, **HIGH}, height=11), "floor", "would end"),
    "weak brakes": (Plan(0, "ahead", (), {"speed": 5}, {"WPNAV_ACCEL": 100}), "distance", ""),
    "stall": (Plan(0, "ahead", ((3, "stall", 2),)), "stall", "held up for 2.0 s"),
    "stall at 5 m/s": (Plan(0, "ahead", ((3.6, "stall", 3),), {"speed": 5}), "stall", ""),
    "rangefinder": (
        Plan(0, "down", ((0, "barometer", 0.15),), SLOW, fittings=("rangefinder",), height=3),
        "floor",
        "by the rangefinder",
    ),
    "on the ground": (Plan(0, "hover", ((2, "barometer", 0.3),), height=1.2), "ground", "disarm"),
    "sent away": (
        Plan(0, "hover", ((3, "hang", 2), (4, "go there", 8))),
        "pilot",
        "ground station",
    ),
}
REFUSALS = {
    "default timeout": (Plan(parameters={"GUID_TIMEOUT": 3}), "GUID_TIMEOUT", "set it to 0.5"),
    "no radio failsafe": (Plan(parameters={"FS_THR_ENABLE": 0}, **GROUND), "FS_THR_ENABLE", ""),
    "low battery": (Plan(0, "ahead", ((0, "battery", 14),), {"end": "return"}), "battery", "14%"),
}


def flown(plan):
    flight = Flight(plan).fly()
    assert not breaches(flight)
    return flight


def top(flight):
    return max(-position[2] for _, position, _ in flight.path)


def orders(flight):
    sent = (message for _, message in flight.up.sent)
    return [m for m in sent if is_setpoint(m) or getattr(m, "command", 511) != 511]


@pytest.fixture(autouse=True)
def without_stalls():
    """Simulated time has none, and is patient enough for a whole steady hover."""


@pytest.mark.parametrize("name", STOPS)
def test_it_stops_inside_its_limits_and_names_the_cause(name):
    plan, event, words = STOPS[name]
    flight = flown(plan)
    assert flight.engaged_s and flight.stop == event and words in str(flight.error)


@pytest.mark.parametrize("name", REFUSALS)
def test_it_does_not_engage_with_what_could_wreck_the_aircraft(name):
    plan, event, words = REFUSALS[name]
    flight = flown(plan)
    assert flight.stop == event and words in str(flight.error)
    assert not flight.engaged_s and not orders(flight)


@pytest.mark.parametrize("home", [10, 40, -3])
def test_a_take_off_counts_from_the_ground_wherever_home_is(home):
    flight = flown(Plan(0, "hover", ((0, "home", home),), {"take_off_m": 2}, seconds=13, **GROUND))
    assert flight.engaged_s and top(flight) == pytest.approx(2, abs=0.25)


def test_in_the_air_with_home_moved_it_engages_only_if_that_is_waived():
    moved = Plan(0, "hover", ((0, "home", 1),), seconds=4)
    flight = flown(moved)
    assert not flight.engaged_s and "start the program before taking off" in flight.said
    flight = flown(replace(moved, settings={"allow": ["home"]}))
    assert flight.engaged_s
    assert {"event": "waived", "detail": "home"} in [facts for _, _, facts in flight.notes]


@pytest.mark.parametrize("seed", range(3))
def test_parameters_are_not_given_up_for_a_poor_link(seed):
    faults = (0, "deafness", 2.7), (0, "loss", 0.25)
    flight = Flight(Plan(seed, "hover", faults, parameters={"GUID_TIMEOUT": 3}, seconds=15)).fly()
    assert "GUID_TIMEOUT = 3" in str(flight.error) and "no answer" not in flight.said


def test_a_waived_parameter_is_still_warned_of():
    settings, parameters = {"allow": "guid_timeout"}, {"GUID_TIMEOUT": 3}
    flight = flown(Plan(0, "hover", (), settings, parameters, seconds=3))
    assert flight.engaged_s and "GUID_TIMEOUT = 3; set it to 0.5" in flight.said


@pytest.mark.parametrize(
    ("allow", "words"),
    [(["GUID_TIMEOT"], 'mean "GUID_TIMEOUT"'), ("heartbeat", "only GUID_T"), (True, "a list")],
)
def test_only_some_checks_can_be_waived(allow, words):
    with pytest.raises(SpikeletError, match=words):
        robot.checked_settings({"allow": allow})


@pytest.mark.parametrize("mode", ["LOITER", "GUIDED"])
def test_it_lets_a_go_there_arrive(mode):
    flight = flown(Plan(0, "hover", ((1.1, "go there", 4),), mode=mode, guided_s=99, seconds=14))
    assert flight.engaged_s and Judge(flight).truth(flight.engaged_s)[1][0] > 3.5


def test_it_goes_on_with_the_second_gps_unit():
    spare = Plan(0, "ahead", ((2, "fix", 0),), SLOW, fittings=("two GPS units",), seconds=6)
    assert flown(spare).engaged_s and not flown(spare).stop
    unswitched = replace(spare, parameters={"GPS_AUTO_SWITCH": 0})
    assert Flight(unswitched).fly().stop == "fix"


@pytest.mark.parametrize(
    ("fault", "settings", "event"),
    [
        (((11, "battery", 20),), {}, "battery"),
        (((11, "camera", 0),), {}, "camera"),
        (((11, "pilot", 0.5),), {}, "pilot"),
        ((), {"run_s": 11}, "time"),
    ],
)
def test_every_limit_holds_between_the_take_off_and_the_task(fault, settings, event):
    faults, settings = ((0, "throttle", 20), *fault), {"end": "return", **settings}
    flight = Flight(Plan(0, "hover", faults, settings, seconds=15, **GROUND)).fly(until_s=17)
    assert flight.stop == event and not flight.engaged_s
    assert top(flight) < 1.7 and ("landing" in flight.said) == (event != "pilot")


def test_a_rangefinder_does_not_take_the_bar_of_a_gate_for_the_ground():
    ground = Ground()
    for tenths, level in enumerate((0, 0, -1.6, -1.6, 0)):
        ground.see_below(level, tenths / 10)
        assert ground.below(tenths / 10) == 0
    assert ground.below(2) == math.inf


@pytest.mark.parametrize("setpoint", [((math.nan, 0, 0), 0), ((0, 0, 0), math.inf)])
def test_a_setpoint_that_is_not_finite_is_never_sent(setpoint):
    flight = Flight(Plan())
    with flight.airborne(), pytest.raises(SafetyStop):
        robot.Link("", 0).send_velocity(*setpoint)
    assert not orders(flight)


def test_a_short_campaign_breaks_no_rule():
    flights = [flown(plan(seed)) for seed in range(20)]
    assert len({flight.stop for flight in flights}) > 5


@pytest.mark.parametrize(
    ("guard", "name"),
    [("braking", "weak brakes"), ("place of arming", "home moves down"), ("take-over", "")],
)
def test_the_campaigns_rules_notice_a_missing_guard(guard, name):
    with GUARDS[guard]:
        flight = Flight(STOPS[name][0] if name else Plan(0, "ahead", ((3, "pilot", 1),))).fly()
    assert breaches(flight)
