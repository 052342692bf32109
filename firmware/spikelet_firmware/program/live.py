"""What `spikelet watch` is shown. None of this runs until somebody watches."""

from spikelet_shared import log
from spikelet_shared.codec import struct

from ..logs.notes import plain
from ..machine import NOBODY
from ..system import json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..runtime import Network

KEPT = 40  # notes, and choices, between two reports
NOTE_BYTES = 600  # a longer note is not for reading on a screen


class Live:
    """Listens in on the recorder, by standing in for its `add`."""

    def __init__(self, net: "Network") -> None:
        self._net = net
        self._recorder = self._add = None  # type: Any
        self._notes = []  # type: list[tuple[int, bytes]]
        self._choices = []  # type: list[list[Any]]
        self._step = None  # type: Any  # the agent's last call that chose, its choice and its chooser

    def report(self, status: "dict[str, Any]", robot: "Any") -> bytes:
        """The `status`, the robot's readings, and what has happened since the last report."""
        if self._recorder is not self._net.recorder:
            self.close()
            self._recorder = self._net.recorder
            if self._recorder is not None:
                self._add, self._recorder.add = self._recorder.add, self._overhear
        status["now"] = plain(robot.watched()) if hasattr(robot, "watched") else {}
        status["choices"], self._choices = self._choices, []
        if self._step:
            status["agent"] = self._agent(*self._step)
        notes = b",".join([b"[%d," % tick + note[1:] for tick, note in self._notes])
        self._notes = []
        return json.dumps(status).encode("utf-8")[:-1] + b', "notes": [' + notes + b"]}\n"

    def _agent(self, call: bytes, choice: int, chooser: int) -> "dict[str, Any]":
        """Its last step, in the names of its spec."""
        learner = self._net.machine.learner
        plan = json.loads(learner.about)["agent"]
        numbers = plain(struct.unpack_from("<{}f".format(1 + learner.observations), call, 8))
        readings = {}
        for sense, value in zip(plan["observations"], numbers[1:]):
            names = dict(enumerate(sense.get("names", ())))  # type: Any
            readings[sense["name"]] = names.get(value if value is None else round(value), value)
        action = None  # type: Any
        if choice != NOBODY:
            levels = learner.levels(choice)
            motors = zip(plan.get("motors", ()), levels)
            action = {one["name"]: one["levels"][level] for one, level in motors}
            action = action or plan["actions"][levels[0]]
        return {
            "readings": readings,
            "reward": numbers[0],
            "action": action,
            "chooser": ("best", "explored", "shown", "reflex")[chooser],
            "missing": learner.missing_share(),
        }

    def close(self) -> None:
        if self._recorder is not None:
            del self._recorder.add
        self._recorder = None

    def _overhear(self, operation: int, arguments: "Any", result: "Any") -> None:
        self._add(operation, arguments, result)
        net = self._net
        if operation == log.NOTE and len(arguments) <= NOTE_BYTES:
            self._notes.append((net.ticks, arguments))
            del self._notes[:-KEPT]
        elif operation == log.STEP and not arguments[0]:  # which chooses
            self._step = arguments, result, net.machine.learner.register("chooser")
        elif operation == log.FIRST_SPIKE and result[1] != NOBODY:
            self._choices.append([net.ticks, net.machine.populations[arguments[0]].name, result[1]])
            del self._choices[:-KEPT]
