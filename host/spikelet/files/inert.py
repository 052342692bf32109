"""Keeps a user's or a robot's text as text, in a terminal and in a spreadsheet."""

import re
from typing import TypeVar

T = TypeVar("T")

# Control characters, those that turn the direction of writing, and those that cannot be encoded.
_ACTIVE = re.compile(
    "[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: str) -> str:
    """What a terminal would obey is spelled out, as in \\x1b. Tabs and line ends stay."""
    return _ACTIVE.sub(lambda found: ascii(found[0])[1:-1], text.replace("\r\n", "\n"))


def one_line(text: str) -> str:
    return printable(text).replace("\n", "\\n").replace("\t", "\\t")


def csv_cell(value: T) -> T | str:
    """A cell that a spreadsheet shows as text, where it would have run it as a formula."""
    if not isinstance(value, str):
        return value
    runs = value.startswith(("\t", "\r")) or value.lstrip().startswith(("=", "+", "-", "@"))
    return "'" * runs + printable(value)
