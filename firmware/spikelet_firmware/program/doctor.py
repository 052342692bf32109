"""The robot's own part of `spikelet doctor`."""

from ..system import json
from .failure import describe
from .modules import robot_module

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .session import Session


def examine(session: "Session", manifest: "dict[str, Any]") -> int:
    engine = session.net.engine
    slow = "the C kernel did not load, so cycles may overrun; deploy again"
    lines = [(engine == "native", "engine: " + engine, slow)]
    try:
        lines.extend(robot_module(manifest).doctor(session, **manifest["robot_settings"]))
    except Exception as error:
        lines.append((False, "robot: " + describe(error), "check its cables and its settings"))
    print(json.dumps([[bool(ok), what, cure] for ok, what, cure in lines]))
    return 0 if all(line[0] for line in lines) else 1
