"""All that installation and remote control know about one kind of robot.

The fields that hold sh run in a task's folder on the device.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Device:
    name: str
    destination: str  # USER@HOST, unless the user names another
    check_settings: str  # "module:function", which refuses wrong robot.* settings
    launcher: str  # the text of the executable `start`
    supervise: str  # sh: runs ./start, and lasts as long as it does
    make_safe: str  # sh: undoes what a killed program may have left going
    tools: dict[str, str]  # commands that must be there, and the cure if one is not


EV3 = Device(
    name="ev3",
    destination="robot@ev3dev.local",
    check_settings="spikelet_firmware.robots.ev3:checked_settings",
    launcher="""#!/bin/sh
# Choose this in the brick's file browser. The back button ends it.
cd -- "$(dirname -- "$0")" || exit
exec "$PWD/current/launch" "$PWD/data" run
""",
    supervise='brickrun -- "$PWD/start"',
    make_safe="""
for command in "$FAKE_SYS"/sys/class/*-motor/*/command; do
    [ ! -w "$command" ] || echo stop > "$command" || true
done
""",
    tools={"brickrun": "flash the ev3dev-stretch image, which has it"},
)

DEVICES = {EV3.name: EV3}
