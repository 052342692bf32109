"""Reads the text files that people type, and words the errors in them."""

import codecs
import logging
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path

from spikelet_shared import files, limits
from spikelet_shared.errors import SpikeletError

UNKNOWN = "\N{REPLACEMENT CHARACTER}"
CODE_PAGE = "has a character in a Windows code page, which could be any; save the file as UTF-8"
SLOW_BYTES = 4 << 20  # from here on, parsing takes seconds

_MARKS = {  # UTF-32's come first, since one of them starts as UTF-16's does
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DOCUMENTS = (b"PK\3\4", b"\xd0\xcf\x11\xe0", b"{\\rtf")  # .xlsx and .docx, .xls and .doc, .rtf


def read_text(path: Path, quicker: str = "") -> str:
    """Any Unicode encoding and any line ends. A file does not say which code page it is in, so
    such characters become UNKNOWN, for the caller to refuse where they matter.

    A large file is announced, with the `quicker` way to give what it holds.
    """
    data = files.read(str(path), limits.TEXT_BYTES)
    text = data.decode(_encoding(data), "replace")
    if "\0" in text or data.startswith(_DOCUMENTS):
        raise SpikeletError(f"{path}: not a text file; save it as plain text or CSV, in UTF-8")
    if len(data) >= SLOW_BYTES:
        message = "%s: reading %.0f MB of text, which takes a while%s"
        logging.getLogger("spikelet").warning(message, path, len(data) / 1e6, quicker)
    text = text.lstrip("\N{BYTE ORDER MARK}").removesuffix("\x1a")  # the end of a file, to DOS
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[::2].count(0), data[1::2].count(0)
    if 20 * (even + odd) > len(data):  # in UTF-16, each ASCII character has a zero byte
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name."""
    choices = sorted(set(known))
    if close := get_close_matches(name, choices, 1) or get_close_matches(name.lower(), choices, 1):
        return f'; did you mean "{close[0]}"?'
    return f"; choose from: {', '.join(choices)}" if choices else "; there are none"
