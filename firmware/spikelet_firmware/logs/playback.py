"""Re-runs a log and compares every output. It runs on the EV3 too, so any target can check."""

from spikelet_shared import files, log, snn
from spikelet_shared.errors import SpikeletError
from spikelet_shared.log_reader import LogReader

from .. import engines
from ..machine import Machine, hash_text

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_OUTPUTS = {
    log.FIRST_SPIKE: "a decision",
    log.STEP: "the agent's choice",
    log.COUNT: "a spike count",
    log.VOLTAGES: "a voltage",
    log.WEIGHTS: "a weight",
    log.HASH: "the state hash",
}


class Playback:
    """An open log: its `table`, and the `entries` that follow it. Use it in a `with` block."""

    def __init__(self, path: str) -> None:
        try:
            self._stream = open(path, "rb")  # noqa: SIM115
        except OSError as error:
            failure = files.explain(path, "read", error)
        else:
            try:
                self._open(path)
            except SpikeletError:
                self._stream.close()
                raise
            return
        raise failure

    def _open(self, path: str) -> None:
        self.reader = LogReader(self._stream, path)
        self.entries = self.reader.entries()
        for operation, data, _ in self.entries:
            if operation != log.TABLE:
                raise self.reader.fail("the log does not start with a table")
            self.table_bytes = data
            self.table = snn.decode(data, path + ": its table")
            return
        raise self.reader.fail("the log was cut inside its table, so nothing can be replayed")

    def __enter__(self) -> "Playback":
        return self

    def __exit__(self, *_: object) -> None:
        self._stream.close()

    def apply(self, machine: Machine, operation: int, arguments: "Any") -> "list[int]":
        """Carry out an entry; if it makes no sense, say where in the log it stands."""
        if operation in (log.NOTE, log.FRAME):
            return []
        if operation == log.SNAPSHOT and machine.ticks:
            raise self.reader.fail("a snapshot stands in the middle of the log")
        try:
            return machine.apply(operation, arguments)
        except SpikeletError as error:
            failure = self.reader.fail(str(error))
        raise failure


class Verdict:
    """What a replay found.

    `ticks` were replayed. If the run was not `identical`, `diverged_at` is the tick of the first
    output that differs, `differing` says what that output is, `recorded` and `replayed` are its
    integers, and the whole state last matched at tick `agreed_until`. A `truncated` log was never
    closed; all that it holds was replayed.
    """

    def __init__(self, engine: str) -> None:
        self.engine = engine
        self.identical = True
        self.ticks = 0
        self.diverged_at = None  # type: int | None
        self.differing = None  # type: str | None
        self.recorded = None  # type: list[int] | None
        self.replayed = None  # type: list[int] | None
        self.agreed_until = 0
        self.truncated = False
        self.state_hash = ""


def _output(machine: Machine, operation: int, arguments: "Any") -> str:
    if operation in (log.HASH, log.STEP) or operation not in _OUTPUTS:
        return _OUTPUTS.get(operation, "an output")
    parts = machine.named_projections if operation == log.WEIGHTS else machine.named_populations  # type: Any
    return '{} of "{}"'.format(_OUTPUTS[operation], parts[arguments[0]].name)


def parting_tick(
    operation: int, result: "list[int]", recorded: "list[int]", before: int, machine: Machine
) -> int:
    """The tick of a result that differs from the log's, for an entry that began at `before`."""
    if operation == log.FIRST_SPIKE and recorded:  # the earlier of the two spikes
        return before + min(result[0], recorded[0])
    return machine.ticks


def replay(
    path: str, engine: "str | None" = None, progress: "Callable[[int], object] | None" = None
) -> Verdict:
    """Feed a log's inputs to its table again. `progress` hears how many bytes are done."""
    with Playback(str(path)) as playback:
        name, engine_class = engines.choose(engine, playback.table)
        verdict = Verdict(name)
        machine = Machine(playback.table, engine_class)
        first_tick = 0
        for operation, arguments, recorded in playback.entries:
            before = machine.ticks
            result = playback.apply(machine, operation, arguments)
            if result != recorded:
                verdict.identical = False
                verdict.differing = _output(machine, operation, arguments)
                verdict.recorded, verdict.replayed = recorded, result
                verdict.diverged_at = parting_tick(operation, result, recorded, before, machine)
                break
            if operation == log.SNAPSHOT:
                first_tick = verdict.agreed_until = machine.ticks
            elif operation == log.HASH:
                verdict.agreed_until = before
                if progress:
                    progress(playback.reader.offset)
        for _ in playback.entries:
            pass  # only the end of the file tells whether it was cut
        verdict.truncated = playback.reader.truncated
    verdict.ticks = machine.ticks - first_tick
    verdict.state_hash = hash_text(machine.hash())
    return verdict
