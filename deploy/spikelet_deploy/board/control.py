"""Starts, stops and asks after the program on a board, and fetches what it has written."""

import hashlib
import json
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spikelet_shared.errors import SpikeletError

from ..pull import Pulled, fetch
from ..site import CheckFailed, NotDeployed
from ..watch import View
from .bundle import START, Release
from .flash import Flash
from .port import Busy, Port

SETTLE_S = 1  # a program that lasts this long has not died at once
LOOK_S = 0.5


@dataclass
class Board:
    """A board holds one task at a time. Without a `flash`, its program is running."""

    remote: Port
    releases: list[Release]
    flash: Flash | None = None
    interrupted: bool = False  # by `find`

    @property
    def name(self) -> str:
        return str(self.releases[0]["name"])

    @property
    def data(self) -> str:
        return f"spikelet/data/{self.name}"

    def __str__(self) -> str:
        return f'"{self.name}" on {self.remote.label}'

    def idle_flash(self) -> Flash:
        if self.flash is None:
            raise SpikeletError(f"{self} is already running; `spikelet stop` ends it")
        return self.flash


def label(release: Release) -> str:
    return str(release["task"].partition("-")[2])


def halt(port: Port) -> bool:
    """Bring MicroPython to its prompt. Returns whether anything was running."""
    with suppress(Busy):
        if port.ask(patience_s=SETTLE_S) is None:
            return False
    port.interrupt()
    try:
        if port.ask() is None:
            return True
    except Busy:
        pass
    raise CheckFailed(f"{port.label} does not stop, or has no MicroPython; switch it off and on")


def find(port: Port, name: str | None = None, interrupt: bool = False) -> Board:
    """Only with `interrupt` is a running program disturbed."""
    interrupted = interrupt and halt(port)
    if not interrupt and (report := port.ask()):
        board = Board(port, report["releases"])
    else:
        flash = Flash(port)
        board = Board(port, flash.releases(), flash, interrupted)
    if not board.releases:
        raise NotDeployed(f"{port.label}: nothing is deployed there; run `spikelet deploy board`")
    if name not in (None, board.name):
        raise NotDeployed(f'{port.label}: no task "{name}" there; it holds "{board.name}"')
    return board


def _last_report(board: Board) -> dict[str, Any]:
    board.flash = board.flash or Flash(board.remote)
    try:
        return dict(json.loads(board.flash.read(f"{board.data}/status.json") or b""))
    except ValueError:
        return {}


def status(board: Board) -> dict[str, Any]:
    """After a power cut, `report` is the one from the run's start."""
    report = None if board.flash else board.remote.ask()
    running = report is not None
    if report is None:
        report = _last_report(board)
        report["logs"] = len(board.idle_flash().names(f"{board.data}/logs"))
    report.pop("releases", None)
    logs, printed = report.pop("logs"), report.pop("output", [])
    return {
        "task": board.name,
        "version": board.releases[0]["version"],
        "running": running,
        "pid": None,
        "release": label(board.releases[0]),
        "previous": label(board.releases[1]) if board.releases[1:] else None,
        "logs": logs,
        "report": report or None,
        "output": printed,
    }


def output(board: Board) -> list[str]:
    """What it has printed since the port was opened. A board keeps only its errors."""
    return board.remote.printed


def start(board: Board, flags: Sequence[str] = ()) -> str:
    """ "running" or "finished". The run outlives the connection."""
    for flag in flags:
        raise SpikeletError(f"{board} is for a board, which has no {flag}")
    board.idle_flash().remove(f"{board.data}/status.json")
    port, board.flash = board.remote, None
    port.reset()
    port.launch(START)
    if port.ask():
        time.sleep(SETTLE_S)
        if port.ask():
            return "running"
    if _last_report(board).get("state") != "finished":
        raise CheckFailed("\n".join([f"{board} ended at once:", *port.printed]))
    return "finished"


def stop(board: Board) -> str:
    """`find` has done it, since only a board at its prompt can say what it holds."""
    return "stopped" if board.interrupted else "idle"


def watch(board: Board) -> Iterator[View]:
    view = View()
    while not board.flash and (news := board.remote.ask(watching=True)):
        del news["releases"], news["logs"]
        view.take(news)
        view.output = board.remote.printed[-10:]
        yield view
        time.sleep(LOOK_S)
    view.running, view.report = False, _last_report(board)
    view.output = view.report.pop("output", board.remote.printed[-10:])
    yield view


def pull(board: Board, folder: Path) -> Iterator[Pulled]:
    flash = board.idle_flash()
    digests = flash.digests(board.data)

    def download(path: str, to: Path) -> None:
        data = flash.port.read(path)
        if hashlib.sha256(data).hexdigest() != digests[path]:
            raise flash.port.failure(f"{path} was damaged on its way")
        to.write_bytes(data)

    for path in sorted(digests):
        if path.endswith((".snnw", ".snnlog")):
            yield fetch(folder, path, digests[path], download)
