"""One run on a board, and its chores.

While flash is erased, for 50 ms or more, nothing else runs. So all that is to be kept waits in
memory for a pause, in which the motors are stopped.
"""

import gc
import sys

from micropython import kbd_intr
from uselect import POLLIN, poll
from utime import ticks_diff, ticks_ms

from spikelet_shared import files
from spikelet_shared.errors import SpikeletError

from ...system import json
from .logs import Logs
from .protocol import ASK, INTERRUPT, MARK, WATCH

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ...runtime import Network

ROUND_MS = 200  # between looks at the serial port
# Of the heap, which a pause needs in one piece. It gets more, as the threshold also counts frames
# that are freed at once.
WHOLE_BYTES = 2560
WATCH_ROUNDS = 15  # a watcher who has not asked again for so long has gone


class Session:
    """`remarks` were made while loading. Without `saving`, there is nothing to save or no place."""

    def __init__(
        self,
        net: "Network",
        releases: "list[dict[str, Any]]",
        data: str,
        settings: "dict[str, Any]",
        saving: bool,
        remarks: "list[str]",
    ) -> None:
        self.net, self._releases, self._data = net, releases, data
        self._saving, self._remarks = saving, remarks
        self._saved = None  # type: Any  # the CRC of what the flash has, once the run has begun
        self._robot = self._live = None  # type: Any
        self.uses = ()  # type: Any
        self._logs = Logs(self, data + "/logs", int(settings["log_kb"]) << 10)
        self._save_ms = int(1000 * settings["save_s"])
        self._serial = poll()
        self._serial.register(sys.stdin, POLLIN)
        self._report = {"state": "running", "message": "", "engine": net.engine}  # type: Any
        self._going, self._watch_rounds = True, 0
        self._saved_ms = self._round_ms = ticks_ms()

    def say(self, text: str) -> None:
        """Print a message, note it in the log, and show it in the status."""
        self._report["message"] = text
        print(text)
        self.net.note("message", text=text)

    def begin(self, manifest: "dict[str, Any]") -> None:
        self._saved = self._learned_crc()
        about = {key: manifest[key] for key in ("robot", "version", "task_settings")}
        self._logs.begin(
            self._releases[0]["task"] + "/network.snn", dict(about, task=manifest["name"])
        )
        for remark in self._remarks:
            self.say(remark)
        self._write_status()

    def attach(self, robot: "Any") -> None:
        self._hold()
        self._robot, self._saved_ms = robot, ticks_ms()

    def halt(self) -> None:
        kbd_intr(-1)  # a second Ctrl-C must not cut the ending short
        if self._robot:
            self._robot.close()

    def keep_going(self) -> bool:
        """Call this once a cycle. It turns false when the program is asked to stop."""
        now = ticks_ms()
        if not 0 <= ticks_diff(now, self._round_ms) < ROUND_MS:
            self._round_ms = now
            if self._logs.is_full() or ticks_diff(now, self._saved_ms) >= self._save_ms:
                self.pause(self._store)
            try:
                self._listen()
            except MemoryError:
                self._watch_rounds = 0  # the host asks in vain, but the robot goes on
        return self._going

    def end(self, state: str, error: "Exception | None") -> None:
        if self._live:
            self._live.close()
        self._logs.release()
        self._save()
        self._report["state"] = state if self._going or error else "stopped"
        if error:
            from ..failure import account

            message, place, last_words = account(error, self._releases[0]["task"])
            self._report.update(message=message, where=place, output=last_words.split("\n")[:-1])
            self.net.note("message", text=message)
            print(last_words, end="")
        self._logs.finish(interrupted=state != "finished")
        self._write_status()
        kbd_intr(3)

    def pause(self, chore: "Callable[[], None]") -> None:
        """Do a chore with the motors stopped. Ctrl-C meanwhile waits for `_listen`."""
        kbd_intr(-1)
        if self._robot:
            self._robot.pause()
        self._logs.release()
        gc.collect()
        chore()
        self._hold()
        if self._robot:
            self._robot.resume()
        kbd_intr(3)

    def _hold(self) -> None:
        """What outlives a collection splinters the heap. Collecting early keeps its end whole."""
        self._logs.holding = True
        gc.collect()
        gc.threshold(max(2048, gc.mem_free() - WHOLE_BYTES))  # type: ignore[attr-defined]

    def _store(self) -> None:
        self._save()
        self._logs.store()
        self._saved_ms = ticks_ms()

    def _learned_crc(self) -> "bytes | None":
        crc = None
        for chunk in self.net.machine.saving() if self._saving else ():
            crc = chunk  # which the last one is
        return crc

    def _save(self) -> None:
        """Only what has changed is written, and a failure is tried again at the next pause."""
        if self._saved is None or self._saved == self._learned_crc():
            return
        path, stream = self._data + "/learned.snnw", None
        try:
            stream = open(path + ".part", "wb")  # noqa: SIM115
            for chunk in self.net.machine.saving():
                stream.write(chunk)
            files.commit(stream, path)
            self._saved = chunk
        except (OSError, MemoryError) as error:
            files.discard(stream, path)
            if self._saved:
                self.say("learning is not being saved; is the flash full? {!r}".format(error))
            self._saved = b""

    def _listen(self) -> None:
        if self._watch_rounds:
            self._watch_rounds -= 1
            if not self._watch_rounds:
                self._live.close()
        while self._going and self._serial.poll(0):
            heard = chr(sys.stdin.buffer.read(1)[0])
            if heard == INTERRUPT:
                self._going = False
            elif heard == WATCH:
                from ..live import Live

                self._live, self._watch_rounds = self._live or Live(self.net), WATCH_ROUNDS
            elif heard == ASK:
                status = dict(self._status(), releases=self._releases, logs=self._logs.count)
                if self._watch_rounds == WATCH_ROUNDS:
                    print(MARK, self._live.report(status, self._robot).decode(), end="")
                else:
                    print(MARK, json.dumps(status))

    def _status(self) -> "dict[str, Any]":
        robot = self._robot.status() if self._robot else None
        return dict(
            self._report, ticks=self.net.ticks, logging=bool(self.net.recorder), robot=robot
        )

    def _write_status(self) -> None:
        try:
            files.replace(self._data + "/status.json", json.dumps(self._status()).encode())
        except SpikeletError:
            pass  # a full flash is not worth stopping a robot over
