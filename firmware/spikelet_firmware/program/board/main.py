"""What spikelet/current.py runs on a board. Paths start at its flash's top folder.

A release is a dict: the task's `name`, and the folders of its `task` and its `runtime`.
"""

from ..modules import robot_module, task_module
from .loading import load

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def run(releases: "list[dict[str, Any]]") -> None:
    """Run the first of `releases`."""
    manifest, session = load(releases)
    state, failure = "finished", None
    try:
        try:
            task = task_module(manifest)
            session.begin(manifest)
            robot = robot_module(manifest).connect(session, **manifest["robot_settings"])
            session.attach(robot)
            why = task.run(session.net, robot, **manifest["task_settings"])
        finally:
            session.halt()
        if isinstance(why, str):
            session.say(why)
    except KeyboardInterrupt:
        state = "stopped"
    except Exception as error:
        state, failure = "failed", error
    finally:
        session.end(state, failure)
