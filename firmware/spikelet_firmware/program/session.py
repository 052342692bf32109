"""One run of the program on a robot, and the chores that go with it: log, learning and status."""

import sys

from spikelet_shared import log
from spikelet_shared.errors import SpikeletError

from .. import system
from ..logs.recorder import HASH_TICKS, Recorder
from ..runtime import Network, start_log
from ..system import ticks_ms
from .disk import Disk, LogFile
from .disk.jobs import PRUNE, REMOVE, WRITE
from .learned_state import LearnedState

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

ROUND_MS = 700  # each round flushes the log and looks for the files `stop` and `watch`
ROUNDS = 4  # status and learning are each written once in so many, and never in the same one
ROUND_CHUNKS = 8  # of a save, in a round that had no cycle to spare
WATCH_ROUNDS = 5  # a watcher who has not asked again for so long has gone
CLAIM_TENTHS = 10  # a killed run's last writes may still hold the folder
LATE_HASH_TICKS = 2 * HASH_TICKS  # until then, a hash waits for a cycle with no other chore
PART_BYTES = 2 << 20  # besides the table and the state that open a part
PART_STATES = 8  # or so many times an agent's state, which a cycle must wait to write
LOGS_BYTES = 64 << 20


class Session:
    """What a robot module is given: `net`, the `data` folder, and the command's `arguments`.

    `uses` holds each method of the robot that the task's source calls, with its port or None.
    """

    def __init__(self, net: Network, data: str, arguments: "list[str]") -> None:
        self.net = net
        self.data = data
        self.arguments = arguments
        self.uses = ()  # type: Any
        self.garbage_bytes = (
            -1
        )  # after so many, MicroPython collects them in a cycle without chores
        self.robot = None  # type: Any
        self.disk = Disk()
        self._learned_state = LearnedState(net, data, self.say)
        self._logs = system.Series(data + "/logs", "", ".snnlog")
        self._live = None  # type: Any
        self._watch_rounds = 0
        self._about = {}  # type: dict[str, Any]
        self._state = ""  # until `begin`, nothing is written
        self._message = self._place = self._log_path = ""
        self._going = True
        self._saving = False  # whether each cycle without a chore posts a chunk of learned state
        self._spare_cycle = False  # whether this round has had one
        self._rounds = 0
        self._frames_bytes = 0
        self._least_part = (
            PART_STATES * net.machine.memory.state_bytes() * bool(net.machine.learner)
        )
        self._opening_bytes = 0  # of the log's current part
        self._chores = []  # type: list[Any]  # what is left of this round
        self._stop_path = data + "/stop"  # making a string costs MicroPython a long search
        self._watch_path, self._status_path = data + "/watch", data + "/status.json"
        self._last_round_ms = ticks_ms()

    def say(self, text: str) -> None:
        """Print a message, note it in the log, and show it in the status."""
        self._message = text
        try:
            system.show(text)
        except OSError:
            pass  # a closed terminal or a full disk is not worth stopping a robot over
        self.net.note("message", text=text)
        self._write_status()

    def keep_going(self) -> bool:
        """Call this once a cycle. It turns false when the program is asked to stop."""
        if not 0 <= ticks_ms() - self._last_round_ms < ROUND_MS:  # the clock may wrap or be set
            self._do_round()
        elif self._chores:
            self._chores.pop(0)()
        elif self._saving:
            self._saving, self._spare_cycle = self._learned_state.go_on(self.disk), True
        return self._going

    def busy(self) -> bool:
        """Whether another program is running a task on this robot."""
        return "--busy" in self.arguments or not system.lock(self.data)

    def claim(self) -> None:
        """Become the only program that uses the data folder."""
        for _ in range(CLAIM_TENTHS):
            if system.lock(self.data):
                self._remove("stop")
                return
            system.sleep(0.1)
        raise SpikeletError("the program is already running; `spikelet stop` ends it")

    def begin(self, release: str, about: "dict[str, Any]", frames_mb: float = 0) -> None:
        """Old logs make way for new ones. Camera frames get room of their own."""
        self._frames_bytes = int(frames_mb * (1 << 20))
        self._about = about
        if frames_mb:
            about["vision"] = log.VISION
        self._state = "starting"
        self._remove("live.json")
        self.disk.post(WRITE, self.data + "/pid", "{}\n".format(system.pid()).encode())
        self._learned_state.restore(release)
        if "--dry-run" in self.arguments:  # it learns from moves that were never made
            self._learned_state.stop_saving()
        self._start_log()
        self._hear_of_failures()
        self._write_status()

    def attach(self, robot: "Any") -> None:
        self.robot = robot
        self._state = "running"
        self._write_status()

    def end(self, state: str, message: str = "", place: str = "") -> None:
        """`place` is the file and line at which the task failed."""
        if self._live:
            self._live.close()
        if message:
            self._message, self._place = message, place
            self.net.note("message", text=message)
        self._hear_of_failures()
        self._learned_state.save(self.disk, last=True)
        if self.net.recorder:
            self.net.recorder.close(interrupted=state != "finished")
        self.disk.finish()
        self._hear_of_failures()
        self._state = state if self._going or state == "failed" else "stopped"
        self._write_status()
        for name in ("stop", "live.json", "pid"):
            self._remove(name)

    def _do_round(self) -> None:
        """The dearer chores are left to the cycles that follow, one to each."""
        self._last_round_ms = ticks_ms()
        system.collect_after(-1)
        while self._chores:  # cycles are as long as rounds
            self._chores.pop(0)()
        for _ in range(ROUND_CHUNKS if self._saving and not self._spare_cycle else 0):
            self._saving = self._learned_state.go_on(self.disk)
        self._spare_cycle = False
        if system.there(self._stop_path):
            self._going = False
        part = self.net.recorder
        if part:
            part.flush()
            if part.size - self._opening_bytes >= max(PART_BYTES, self._least_part):
                part.close()
                self._start_log()
            elif part.unhashed >= HASH_TICKS:
                self._chores.append(part.add_hash)
        self._hear_of_failures()
        self._rounds += 1
        if self._rounds % ROUNDS == 1:
            self._chores.append(self._write_status)
        elif self._rounds % ROUNDS == 2:
            self._chores.append(self._save)
        if system.there(self._watch_path):
            self._watch_rounds = WATCH_ROUNDS
            self.disk.post(REMOVE, self._watch_path)
        if self._watch_rounds:
            self._chores.append(self._show_the_watcher)
        self._chores.append(self._allow_collection)

    def _allow_collection(self) -> None:
        system.collect_after(self.garbage_bytes)

    def _save(self) -> None:
        self._saving = self._learned_state.save(self.disk)

    def _show_the_watcher(self) -> None:
        if not self._live:
            from .live import Live

            self._live = Live(self.net)
        self._watch_rounds -= 1
        if self._watch_rounds:
            report = self._live.report(self._status(), self.robot)
            self.disk.post(WRITE, self.data + "/live.json", report)
        else:
            self._live.close()
            self._remove("live.json")

    def _start_log(self) -> None:
        """Each part opens with the table and the state, so it replays without those before it."""
        net, folder, path = self.net, self.data + "/logs", ""
        used = (
            len(net.table_bytes)
            + net.machine.memory.state_bytes()
            + max(PART_BYTES, self._least_part)
        )
        self.disk.post(PRUNE, folder, b"%d" % (LOGS_BYTES + self._frames_bytes - used))
        try:
            system.make_folder(folder)
            path = self._log_path = self._logs.next_path()
            if sys.implementation.name == "cpython":  # its recorder has a thread of its own
                part = start_log(net, path, self._about, tended=True)
            else:
                part = Recorder(net, path, self._about, LogFile(self.disk, path))
                part.hash_ticks = LATE_HASH_TICKS
            part.on_failure, self._opening_bytes = self._log_failed, part.size
        except (OSError, SpikeletError) as error:
            self.disk.post(REMOVE, path)  # without a whole table, it could not be replayed
            self._log_failed(error)

    def _hear_of_failures(self) -> None:
        failure = self.disk.failure()
        while failure:
            if failure[0] == self._learned_state.path:
                self._learned_state.save_failed(failure[1])
            elif failure[0] == self._log_path:
                self.net.recorder, self._log_path = None, ""
                self._log_failed(failure[1])
            failure = self.disk.failure()

    def _log_failed(self, error: object) -> None:
        self.say("logging has stopped; is the disk full? {}".format(error))

    def _status(self) -> "dict[str, Any]":
        status = {
            "state": self._state,
            "engine": self.net.engine,
            "ticks": self.net.ticks,
            "message": self._message,
            "logging": bool(self.net.recorder),
            "robot": self.robot.status() if self.robot else None,
        }
        if self._place:
            status["where"] = self._place
        return status

    def _write_status(self) -> None:
        if self._state:
            self.disk.post(WRITE, self._status_path, system.json.dumps(self._status()).encode())

    def _remove(self, name: str) -> None:
        self.disk.post(REMOVE, self.data + "/" + name)
