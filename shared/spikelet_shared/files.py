"""Whole-file reads, and writes that leave either the old file or the new one."""

import sys

from .errors import SpikeletError
from .limits import BINARY_BYTES

if sys.implementation.name == "cpython":
    import os
else:
    import uos as os  # type: ignore[no-redef]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

__all__ = ["exists", "explain", "os", "read", "remove", "rename", "replace", "sync_folder"]


def remove(path: str) -> None:
    (getattr(os, "unlink", None) or os.remove)(path)


def rename(old: str, new: str) -> None:
    if hasattr(os, "rename"):
        getattr(os, "replace", os.rename)(old, new)
        return
    import ffi  # the brick's MicroPython 1.9.4 has no rename of its own

    if ffi.open("libc.so.6").func("i", "rename", "ss")(old, new):
        raise OSError(os.errno())  # type: ignore[attr-defined]


def explain(path: str, doing: str, error: OSError) -> SpikeletError:
    cause = getattr(error, "strerror", None) or error
    return SpikeletError("{}: cannot {} it: {}".format(path, doing, cause))


def exists(path: str) -> bool:
    try:
        os.stat(path)
    except OSError:
        return False
    return True


def read(path: str, limit: int = BINARY_BYTES) -> bytes:
    try:
        size = os.stat(path)[6]
        if size <= limit:
            with open(path, "rb") as stream:
                return stream.read(size or limit)  # a pipe has no size
    except OSError as error:
        failure = explain(path, "read", error)
    else:
        failure = SpikeletError("{}: larger than the limit of {} MB".format(path, limit >> 20))
    raise failure


def _sync(stream: object) -> None:
    """Push a file's data to the disk. MicroPython's flush is itself an fsync."""
    stream.flush()  # type: ignore[attr-defined]
    if hasattr(os, "fsync"):
        os.fsync(stream.fileno())  # type: ignore[attr-defined]


def sync_folder(path: str) -> None:
    """Push a file's name to the disk. MicroPython leaves that to the file system's journal."""
    if hasattr(os, "fsync"):
        try:
            folder = os.open(os.path.dirname(path) or ".", os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
        except OSError:
            pass  # not every system can, and the file is whole either way


def commit(stream: "Any", path: str) -> None:
    """Sync and close the file that was written as `path`.part, and rename it over `path`."""
    _sync(stream)
    stream.close()
    rename(path + ".part", path)
    sync_folder(path)


def discard(stream: "Any", path: str) -> None:
    """Close and remove that file, as far as it was made and the disk still allows."""
    for undo in (lambda: stream and stream.close(), lambda: remove(path + ".part")):
        try:
            undo()
        except OSError:
            pass


def replace(path: str, data: bytes) -> None:
    """Write beside `path`, sync, and rename over it."""
    stream = None
    try:
        stream = open(path + ".part", "wb")  # noqa: SIM115
        if stream.write(data) != len(data):
            raise OSError(28)  # MicroPython reports a full disk as a short write
        commit(stream, path)
        return
    except OSError as error:
        failure = explain(path, "write", error)
    discard(stream, path)
    raise failure
