"""Finds what a setting names: beside the file of settings, or in the working folder."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from os.path import expanduser, isfile
from pathlib import Path

_FOLDERS: ContextVar[tuple[Path, ...]] = ContextVar("folders", default=())


@contextmanager
def looking_in(*folders: Path | None) -> Iterator[None]:
    token = _FOLDERS.set(tuple(filter(None, folders)))
    try:
        yield
    finally:
        _FOLDERS.reset(token)


def find(name: str | Path, is_one: Callable[[Path], bool] = isfile) -> Path | None:
    paths = (folder / expanduser(name) for folder in (*_FOLDERS.get(), Path()))
    return next(filter(is_one, paths), None)
