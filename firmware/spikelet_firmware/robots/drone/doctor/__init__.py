"""Checks for the usual troubles of a drone. Each gives (ok, what, cure).

The autopilot is asked for messages, parameters and its pre-arm checks. No parameter is set, and
nothing moves.
"""

from typing import Any

from .... import system
from ....program.session import Session
from ..link import NETWORK
from .autopilot import examine_autopilot
from .camera import examine_camera
from .port import Check, examine_port, find_autopilot


def examine(session: Session, settings: dict[str, Any]) -> list[Check]:
    """`settings` are the robot's, with their defaults filled in."""
    if not system.lock(session.data):  # listening would take the link away from a flight
        return [(False, "the program is running, so nothing else was checked", "`spikelet stop`")]
    link = settings["link"]
    serial = not link.startswith(NETWORK)
    checks = examine_port(link) if serial else []
    if all(ok for ok, _, _ in checks):
        found, baud = find_autopilot(link, settings["baud"] * serial, settings["system_id"])
        checks += found
        if baud is not None:
            checks += examine_autopilot(settings | {"baud": baud})
    checks += examine_camera(settings, session.data)
    return [(ok, what, "" if ok else cure) for ok, what, cure in checks]
