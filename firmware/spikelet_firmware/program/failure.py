"""What a user is told of an exception."""

import sys

from spikelet_shared import files
from spikelet_shared.errors import SpikeletError


def account(error: Exception, release: str) -> "tuple[str, str, str]":
    """Its message, its place, and all that belongs on standard error."""
    message, traceback = describe(error), traceback_text(error)
    place = _place(traceback, release)
    summary = "spikelet: {}{}\n".format(place and place + ": ", message)
    return message, place, summary if isinstance(error, SpikeletError) else traceback + summary


def traceback_text(error: Exception) -> str:
    if sys.implementation.name == "cpython":
        from traceback import format_exception

        return "".join(format_exception(type(error), error, error.__traceback__))
    import uio

    text = uio.StringIO()
    sys.print_exception(error, text)  # type: ignore[attr-defined]
    return str(text.getvalue())


def describe(error: Exception) -> str:
    kind = "" if isinstance(error, SpikeletError) else type(error).__name__ + ": "
    return kind + str(error)


def _place(traceback: str, release: str) -> str:
    """The innermost "FILE:LINE" that is in the user's own files, or else ""."""
    place = ""
    for line in traceback.split("\n"):
        if line.startswith('  File "'):
            path, _, rest = line[8:].partition('", line ')
            name = path.split("/")[-1]
            users = "spikelet_firmware/" not in path and "spikelet_shared/" not in path
            source = release + "/" + name
            there = files.exists(source) or files.exists(source[:-2] + "mpy")  # as on a board
            if users and name != "main.py" and there:
                place = name + ":" + rest.split(",")[0]
    return place
