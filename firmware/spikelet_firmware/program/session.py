"""One run of the program on a robot, and the chores that go with it: log, learning and status."""

from spikelet_shared import files, log
from spikelet_shared.errors import SpikeletError

from .. import system
from ..runtime import Network, start_log
from ..system import ticks_ms
from .learned_state import LearnedState

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

ROUND_MS = 700  # each round flushes the log and looks for the stop file
ROUNDS = 4  # status and learning are each written once in so many, and never in the same one
PART_BYTES = 2 << 20  # besides the table and the state that open a part
LOGS_BYTES = 64 << 20


class Session:
    """What a robot module is given: `net`, the `data` folder, and the command's `arguments`."""

    def __init__(self, net: Network, data: str, arguments: "list[str]") -> None:
        self.net = net
        self.data = data
        self.arguments = arguments
        self.robot = None  # type: Any
        self._learned_state = LearnedState(net, data, self.say)
        self._about = {}  # type: dict[str, Any]
        self._state = ""  # until `begin`, nothing is written
        self._message = ""
        self._going = True
        self._rounds = 0
        self._frames_bytes = 0
        self._opening_bytes = 0  # of the log's current part
        self._stop_path = data + "/stop"  # making a string costs MicroPython a long search
        self._last_round_ms = ticks_ms()

    def say(self, text: str) -> None:
        """Print a message, note it in the log, and show it in the status."""
        self._message = text
        _attempt(system.show, text)
        self.net.note("message", text=text)
        self._write_status()

    def keep_going(self) -> bool:
        """Call this once a cycle. It turns false when the program is asked to stop."""
        if not 0 <= ticks_ms() - self._last_round_ms < ROUND_MS:  # the clock may wrap or be set
            self._do_round()
        return self._going

    def claim(self) -> None:
        """Become the only program that uses the data folder."""
        if not system.lock(self.data):
            raise SpikeletError("the program is already running; `spikelet stop` ends it")
        self._remove("stop")

    def begin(self, release: str, about: "dict[str, Any]", frames_mb: float = 0) -> None:
        """Old logs make way for new ones. Camera frames get room of their own."""
        self._frames_bytes = int(frames_mb * (1 << 20))
        self._about = about
        if frames_mb:
            about["vision"] = log.VISION
        self._state = "starting"
        _attempt(self._write, "pid", "{}\n".format(system.pid()))
        self._learned_state.restore(release)
        if "--dry-run" in self.arguments:  # it learns from moves that were never made
            self._learned_state.stop_saving()
        self._start_log()
        self._write_status()

    def attach(self, robot: "Any") -> None:
        self.robot = robot
        self._state = "running"
        self._write_status()

    def end(self, state: str, message: str = "") -> None:
        if message:
            self._message = message
            self.net.note("message", text=message)
        self._learned_state.save()
        if self.net.recorder:
            self.net.recorder.close(interrupted=state != "finished")
        self._state = state if self._going or state == "failed" else "stopped"
        self._write_status()
        self._remove("stop")
        self._remove("pid")

    def _do_round(self) -> None:
        self._last_round_ms = ticks_ms()
        if files.exists(self._stop_path):
            self._going = False
        part = self.net.recorder
        if part:
            part.flush()
            if part.size - self._opening_bytes >= PART_BYTES:
                part.close()
                self._start_log()
        self._rounds += 1
        if self._rounds % ROUNDS == 1:
            self._write_status()
        elif self._rounds % ROUNDS == 2:
            self._learned_state.save()

    def _start_log(self) -> None:
        """Each part opens with the table and the state, so it replays without those before it."""
        folder = self.data + "/logs"
        logs = system.Series(folder, "", ".snnlog")
        used = len(self.net.table_bytes) + self.net.machine.memory.state_bytes() + PART_BYTES
        next_path = ""
        try:
            system.make_folder(folder)
            next_path = logs.next_path()
            for path in reversed(logs.paths()):
                used += files.os.stat(path)[6]
                if used > LOGS_BYTES + self._frames_bytes:
                    files.remove(path)
            part = start_log(self.net, next_path, self._about, tended=True)
            part.on_failure, self._opening_bytes = self._log_failed, part.size
        except (OSError, SpikeletError) as error:
            _attempt(files.remove, next_path)  # without a whole table, it could not be replayed
            self._log_failed(error)

    def _log_failed(self, error: Exception) -> None:
        self.say("logging has stopped; is the disk full? {}".format(error))

    def _write_status(self) -> None:
        if not self._state:
            return
        status = {
            "state": self._state,
            "engine": self.net.engine,
            "ticks": self.net.ticks,
            "message": self._message,
            "logging": bool(self.net.recorder),
            "robot": self.robot.status() if self.robot else None,
        }
        _attempt(self._write, "status.json", system.json.dumps(status) + "\n")

    def _write(self, name: str, text: str) -> None:
        """Readers see a whole file. It means nothing after a power cut, so it is not synced."""
        path, data = self.data + "/" + name, text.encode("utf-8")
        partial = path + ".part"
        with open(partial, "wb") as stream:
            whole = stream.write(data) == len(data)
        if whole:
            files.rename(partial, path)

    def _remove(self, name: str) -> None:
        _attempt(files.remove, self.data + "/" + name)


def _attempt(chore: "Any", *arguments: str) -> None:
    """For chores that are not worth stopping a robot over, as on a full disk."""
    try:
        chore(*arguments)
    except OSError:
        pass
