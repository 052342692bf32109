"""A board's serial port. mpremote runs code there; a running program is asked without that."""

import base64
import json
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from io import StringIO
from typing import Any

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport
from serial.tools import list_ports

from spikelet_firmware.program.board.protocol import ASK, INTERRUPT, MARK, WATCH
from spikelet_shared.errors import SpikeletError

from ..site import CheckFailed

ANSWER_S = 15  # a program that is starting, or saving, answers late
SILENCE_S = 120  # of code that was sent to run
PIECE_BYTES = 1536
PROMPT = b">>> "


def candidates() -> str:
    """Ports are only listed: opening one can reset what is behind it."""
    found = [f"  {p.device}  {p.description}" for p in sorted(list_ports.comports()) if p.vid]
    if not found:
        return "no USB serial port was found, so check that its cable carries data"
    return "\n".join(["these could be it:", *found])


class Port:
    def __init__(self, label: str) -> None:
        self.label = label
        self.printed: list[str] = []  # by a running program, while the port was open
        self._unread = b""
        try:
            self._link = SerialTransport(label)
        except (TransportError, ValueError):
            problem = "cannot open it; is it in use, as by Thonny, or are you not in its group?"
            raise SpikeletError(
                f"{label}: {problem} If it is another port, {candidates()}"
            ) from None
        self._serial = self._link.serial
        self._serial.write_timeout = ANSWER_S

    def close(self) -> None:
        with suppress(OSError):
            if self._link.in_raw_repl:
                self._link.exit_raw_repl()
        with suppress(OSError):
            self._link.close()
        self._serial.close()

    @contextmanager
    def _talking(self, patience_s: float) -> Iterator[None]:
        try:
            self._serial.timeout = patience_s
            with redirect_stdout(StringIO()):  # mpremote prints what it did not expect
                yield
        except (OSError, TransportError) as error:
            cure = "check its cable, and that it has MicroPython, and try again"
            raise CheckFailed(f"{self.label} does not answer ({error}); {cure}") from None

    def ask(self, watching: bool = False, patience_s: float = 0) -> dict[str, Any] | None:
        """What the running program says of itself, or None if MicroPython is at its prompt."""
        with self._talking(0.1):
            self._serial.write((WATCH * watching + ASK).encode())
            self._link.in_raw_repl = False  # to MicroPython itself, that is what it means
            return self._listen(time.monotonic() + (patience_s or ANSWER_S))

    def _listen(self, deadline: float) -> dict[str, Any] | None:
        while time.monotonic() < deadline:
            line, ended, rest = self._unread.partition(b"\n")
            if ended:
                self._unread = rest
                text, marked, answer = line.decode(errors="replace").rstrip("\r").partition(MARK)
                if text := re.sub(r"^(>>> |\x04|>)+|^(MicroPython|Type \"help).*", "", text):
                    self.printed = [*self.printed[-19:], text]
                with suppress(ValueError):  # the port may have been opened within a line
                    if marked:
                        return dict(json.loads(answer))
            elif more := self._serial.read(self._serial.in_waiting or 1):
                self._unread += more
            elif line.endswith(PROMPT):
                self._unread = b""
                return None
        raise Busy(
            f"{self.label} does not answer: it hangs, runs another program, or lacks MicroPython; "
            "`spikelet stop` interrupts it"
        )

    def interrupt(self) -> None:
        with self._talking(0.1):
            self._serial.write(INTERRUPT.encode())

    def reset(self) -> None:
        """Empty MicroPython's memory. It does not run main.py then."""
        with self._talking(ANSWER_S):
            self._link.enter_raw_repl(soft_reset=True, timeout_overall=ANSWER_S)
        self._unread = b""

    def run(self, code: str, check: bool = True) -> str:
        """What it printed, and without `check` its traceback."""
        with self._talking(SILENCE_S):
            out, error = self._link.exec_raw(code, timeout=SILENCE_S)
        if error and check:
            last = error.decode(errors="replace").strip().splitlines()[-1]
            last = "its flash is full" if re.search(r"OSError: .*(ENOSPC|28)", last) else last
            raise self.failure(last)
        return str((out + error).decode(errors="replace").replace("\r\n", "\n"))

    def failure(self, problem: str) -> CheckFailed:
        return CheckFailed(f"{self.label}: {problem}; try again, or ask `spikelet doctor`")

    def value(self, expression: str) -> Any:
        return json.loads(self.run(f"import json\nprint(json.dumps(({expression})))"))

    def launch(self, code: str) -> None:
        """Start code that outlives the connection."""
        with self._talking(ANSWER_S):
            self._link.exec_raw_no_follow(code)
            self._link.in_raw_repl = False

    def write(self, path: str, data: bytes) -> None:
        """As base64, which is under half of what mpremote's own copy sends for bytecode."""
        self.run(f"from binascii import a2b_base64\nf = open({path!r}, 'wb')")
        for at in range(0, len(data), PIECE_BYTES):
            self.run(f"f.write(a2b_base64({base64.b64encode(data[at : at + PIECE_BYTES])!r}))")
        self.run("f.close()")

    def read(self, path: str) -> bytes:
        self.run(f"from binascii import b2a_base64\nf = open({path!r}, 'rb')")
        data = bytearray()
        while piece := self.run(f"print(b2a_base64(f.read({PIECE_BYTES})).decode())").strip():
            data += base64.b64decode(piece)
        self.run("f.close()")
        return bytes(data)


class Busy(CheckFailed):
    """Neither MicroPython nor our program answers."""
