"""Copies a release beside the one that works, proves it there, and only then switches."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress

from spikelet_shared.errors import SpikeletError

from ..install import Switch
from ..payload import Payload
from ..site import CheckFailed, last_json, last_words
from .bundle import CURRENT, MAIN, START, Release, build, digest_of, launcher, releases_of
from .control import Board, halt, label
from .flash import Flash
from .port import Port

PARTS = ("runtime", "task")
BYTECODE = 6  # the version that MicroPython has read since 1.19
SLOW_ENGINE = (
    "this processor has no kernel, so the Python engine runs the network, far more slowly; "
    "if `spikelet status` shows overruns, raise robot.cycle_ms, or use `spikelet export-c`"
)


def install(port: Port, payload: Payload, say: Callable[[str], None] = lambda line: None) -> Switch:
    """If this fails or is cut off, the release that worked before still does."""
    files = build(payload)
    (new,) = releases_of(files[CURRENT])
    stopped = halt(port)
    flash = Flash(port)
    if port.value("getattr(__import__('sys').implementation, '_mpy', 0)") & 255 != BYTECODE:
        raise CheckFailed(
            f"{port.label} cannot load our bytecode; give it MicroPython 1.23 or later"
        )
    old = flash.releases()
    _prune(flash, [new, *old])
    try:
        _copy(flash, new, files, say)
        say("Checking it there")
        self_test = _prove(port, new)
    except CheckFailed:
        with suppress(CheckFailed):  # the next deploy prunes too
            _prune(Flash(port), old)
        raise
    if self_test["engine"] != "native":
        say(SLOW_ENGINE)
    earlier = [release for release in old if release != new]
    return Switch(_switch(port, [new, *earlier[:1]], say), label(new), self_test, stopped)


def rollback(board: Board) -> Switch:
    if not board.releases[1:]:
        raise SpikeletError(f"{board} has no earlier release to roll back to")
    port, earlier = board.remote, board.releases[1]
    stopped = halt(port)
    if damaged(Flash(port), earlier):
        raise CheckFailed(f"{board} was left as it was, because its earlier release is damaged")
    self_test = _prove(port, earlier)
    return Switch(_switch(port, board.releases[::-1]), label(earlier), self_test, stopped)


def damaged(flash: Flash, release: Release) -> list[str]:
    """Those of its parts whose files no longer give the digest in the part's name."""
    found = []
    for part in (release[name] for name in PARTS):
        digests = {path.removeprefix(part): one for path, one in flash.digests(part).items()}
        if not part.endswith(digest_of(digests)):
            found.append(part)
    return found


def _copy(
    flash: Flash, release: Release, files: Mapping[str, bytes], say: Callable[[str], None]
) -> None:
    parts = damaged(flash, release)
    for part in parts:
        flash.remove(part)
    files = {path: data for path, data in files.items() if path.startswith(tuple(parts))}
    free, block = flash.room()
    needed = block * sum(len(data) // block + 1 for data in files.values())
    if needed > free:
        raise CheckFailed(
            f"{flash.port.label} has {free >> 10} KB of flash free, and this needs {needed >> 10}; "
            "`spikelet pull` the logs, and then delete them, or other files, with mpremote"
        )
    say(f"Copying {sum(map(len, files.values())) / 1e3:.0f} KB to {flash.port.label}")
    flash.make_folders(list(files))
    for path, data in files.items():
        flash.port.write(path, data)
    if parts and damaged(flash, release):
        raise flash.port.failure("files were damaged on their way, so it was left as it was")


def check(port: Port, release: Release, function: str) -> tuple[object, str]:
    """What one of the program's checks reported, and all that it printed."""
    port.reset()
    printed = port.run(launcher([release], "checks", function), check=False)
    return last_json(printed), printed


def _prove(port: Port, release: Release) -> dict[str, object]:
    report, printed = check(port, release, "self_test")
    if not isinstance(report, dict) or not report["ok"]:
        problem = report["problem"] if isinstance(report, dict) else ""
        printed = printed.strip().rpartition("\n")[0] + "\n" + problem if problem else printed
    else:
        lines, printed = check(port, release, "doctor")
        if isinstance(lines, list):
            printed = "\n".join(f"{what}; {cure}" for ok, what, cure in lines if not ok)
            if not printed:
                return report
    words = last_words(printed)
    raise CheckFailed(f"{port.label} was left as it was, because the self-test failed:\n{words}")


def _switch(
    port: Port, releases: list[Release], say: Callable[[str], None] = lambda line: None
) -> Board:
    flash = Flash(port)
    main, wanted = flash.read("main.py"), releases[0]["autostart"]
    if main == MAIN and not wanted:
        flash.remove("main.py")
    flash.replace(CURRENT, launcher(releases).encode())
    if main is None and wanted:
        flash.replace("main.py", MAIN)
    elif main not in (None, MAIN) and wanted and CURRENT.encode() not in (main or b""):
        say(f"For autostart, end the board's own main.py with `{START}`")
    _prune(flash, releases)
    return Board(port, releases, flash)


def _prune(flash: Flash, kept: list[Release]) -> None:
    folders = {release[part] for release in kept for part in PARTS}
    for name in flash.names("spikelet"):
        if re.fullmatch(r"(task|runtime)-[0-9a-f]{8}", name) and f"spikelet/{name}" not in folders:
            flash.remove(f"spikelet/{name}")
