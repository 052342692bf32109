"""All that installation and remote control know about one kind of robot.

The fields that hold sh run in a task's folder on the device.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from spikelet_firmware.robots.drone import settings
from spikelet_firmware.robots.ev3 import robot

from . import service


@dataclass(frozen=True)
class Device:
    name: str
    destination: str | None  # USER@HOST, unless the user names another
    check_settings: Callable[[dict[str, Any]], object]  # refuses wrong robot.* settings
    launcher: str  # the text of the executable `start`
    supervise: str  # sh: runs ./start "$@", and lasts as long as it does
    make_safe: str  # sh: undoes what a killed program may have left going
    tools: dict[str, str]  # commands that must be there, and the cure if one is not
    flags: tuple[str, ...] = ()  # that a run may be given


EV3 = Device(
    name="ev3",
    destination="robot@ev3dev.local",
    check_settings=robot.checked_settings,
    launcher="""#!/bin/sh
# Choose this in the brick's file browser. The back button ends it.
cd -- "$(dirname -- "$0")" || exit
trap '' HUP # brickrun passes on a closed connection's
! true 2> /dev/null > data/output.txt || exec 2>> data/output.txt
exec "$PWD/current/launch" "$PWD/data" run
""",
    supervise='exec brickrun -- "$PWD/start"',
    make_safe="""
for command in "$FAKE_SYS"/sys/class/*-motor/*/command; do
    [ ! -w "$command" ] || echo stop > "$command" || true
done
""",
    tools={"brickrun": "flash the ev3dev-stretch image, which has it"},
)

DRONE = Device(
    name="drone",
    destination=None,
    check_settings=settings.checked_settings,
    launcher="""#!/bin/sh
# start [--dry-run|--take-off]: one run, in the foreground. Ctrl-C ends it.
cd -- "$(dirname -- "$0")" || exit
exec "$PWD/current/launch" "$PWD/data" run "$@"
""",
    supervise=service.SUPERVISE,
    make_safe="",  # the autopilot stops by itself, GUID_TIMEOUT after the last setpoint
    tools={},
    flags=("--dry-run", "--take-off"),
)

DEVICES = {device.name: device for device in (EV3, DRONE)}
