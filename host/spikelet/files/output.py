"""Output files that appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from spikelet_shared import files
from spikelet_shared.errors import SpikeletError


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which replaces `path` only if the block succeeds."""
    if path.is_dir():
        raise SpikeletError(f"{path}: cannot write it: it is a folder")
    if path.exists() and not path.is_file():  # such as /dev/stdout
        yield path
        return
    final = path.resolve()
    partial = final.with_name(f".part{os.getpid()}-{final.name[-50:]}")
    try:
        partial.touch()
        yield partial
        partial.replace(final)
    except OSError as error:
        raise files.explain(str(path), "write", error) from None
    finally:
        if partial.exists():
            partial.unlink()


def refuse_overwrite(output: Path | None, *inputs: str | Path | None) -> None:
    for source in inputs:
        if output and source and output.exists() and output.resolve() == Path(source).resolve():
            raise SpikeletError(f"{output}: this is also an input; choose another output file")


def make_folder(path: Path) -> Path:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise files.explain(str(path), "create", error) from None
    return path
