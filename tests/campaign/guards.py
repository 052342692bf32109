"""Takes one guard out of the program, to prove that the campaign would notice."""

from unittest.mock import patch

from spikelet_firmware.robots.drone import checks, ground, handover, inbox, limits, timing


def _follow_home(self, level):
    self.home = self.level = level
    self.known = True


GUARDS = {
    "braking": patch.object(limits, "_overrun", lambda *_: (0, 0, 0)),
    "last command": patch.object(limits, "LONGEST_TIMEOUT_S", 0),
    "place of arming": patch.object(ground.Ground, "see_home", _follow_home),
    "slowing": patch.multiple(limits, _overrun=lambda *_: (0, 0, 0), LONGEST_TIMEOUT_S=0),  # both
    "fix": patch.object(inbox, "uses_gps", lambda *_: False),
    "rangefinder": patch.object(ground.Ground, "see_below", lambda *_: None),
    "autopilot's clock": patch.object(
        timing.Timing, "hear", lambda self, stamp, _, now: setattr(self, "answered", now)
    ),
    "parameters": patch.object(checks, "VITAL", ()),
    "steady hover": patch.object(handover.Handover, "_unsteady", lambda _, __, need: need),
    "take-over": patch.object(checks, "in_charge", lambda inbox, _: True),
}
