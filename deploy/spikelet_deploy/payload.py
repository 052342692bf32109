"""What the host hands over to be bundled."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Payload:
    name: str  # the task's, or the project folder's
    robot: str  # "ev3", "drone" or "board"
    table: bytes
    module: str  # holds `run(net, robot, **task_settings)`
    files: list[Path] = field(default_factory=list)  # the user's own, for the bundle's top level
    task_settings: dict[str, Any] = field(default_factory=dict)
    robot_settings: dict[str, Any] = field(default_factory=dict)
    learned: bytes | None = None  # to start from, in place of what the robot has learned
    earlier_table: bytes | None = None  # for a robot that holds what was learned in that one
