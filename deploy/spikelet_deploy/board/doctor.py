"""Looks for the usual troubles on a board, and names the cure for each."""

from ..doctor import REDEPLOY, Line
from ..site import NotDeployed, last_words
from .control import find
from .flash import Flash
from .install import SLOW_ENGINE, check, damaged
from .port import Port

FREE_KB = 64


def examine(port: Port, name: str | None) -> list[Line]:
    try:
        board = find(port, name)
    except NotDeployed as error:
        if name:
            raise
        what, _, cure = str(error).partition("; ")
        lines = [*_system(Flash(port)), Line(False, what, cure)]
    else:
        flash, release = board.idle_flash(), board.releases[0]
        lines, parts = _system(flash), damaged(flash, release)
        what = "checksums: " + (f"{', '.join(parts)} is damaged" if parts else "all match")
        lines.append(Line(not parts, what, f"{REDEPLOY}, or `spikelet rollback`"))
        own, printed = check(port, release, "doctor")
        if isinstance(own, list):
            native = "python engine takes over" not in printed
            lines.append(Line(native, f"engine: {'native' if native else 'python'}", SLOW_ENGINE))
            lines += [Line(*line) for line in own]
        else:
            lines.append(
                Line(False, f"the program does not start: {last_words(printed, 1)}", REDEPLOY)
            )
    return [Line(True, line.what, "") if line.ok else line for line in lines]


def _system(flash: Flash) -> list[Line]:
    flash.port.run("import gc, machine, sys\ngc.collect()")
    version, machine, heap, hung = flash.port.value(
        "sys.implementation.version[:3], sys.implementation._machine, "
        "gc.mem_free() + gc.mem_alloc(), "
        "machine.reset_cause() == getattr(machine, 'WDT_RESET', None)"
    )
    free_kb = flash.room()[0] >> 10
    named = f"MicroPython {'.'.join(map(str, version))} on {machine}, with {heap >> 10} KB of heap"
    cure = "lower robot.log_kb, or delete files with mpremote"
    return [
        Line(version >= [1, 23], named, "give it MicroPython 1.23 or later"),
        Line(free_kb >= FREE_KB, f"flash: {free_kb:,} KB free", cure),
        Line(True, f"last reset: {'by the watchdog or by software' if hung else 'as usual'}", ""),
    ]
