"""Fetches logs and learned weights. Nothing is lost on either side."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count, takewhile
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from .site import Site

_LIST = """
cd data
pwd
for file in learned*.snnw logs/*.snnlog; do
    [ ! -f "$file" ] || sha256sum "$file" || true
done
"""


@dataclass(frozen=True)
class Pulled:
    path: Path
    changed: bool


def pull(site: Site, folder: Path) -> Iterator[Pulled]:
    """Copy into `folder`. Where other data has a file's name, it gets the next: learned.2.snnw."""
    data, *lines = site.run(_LIST).out.splitlines()
    for line in lines:
        digest, _, name = line.partition("  ")
        yield fetch(folder, f"{data}/{name}", digest, site.remote.download)


def fetch(
    folder: Path, remote: str, digest: str, download: Callable[[str, Path], object]
) -> Pulled:
    """One file, unless `folder` already has one of its name with this SHA-256."""
    wanted = folder / PurePosixPath(remote).name
    taken = takewhile(Path.exists, _names(wanted))
    same = (path for path in taken if path.is_file() and _digest(path) == digest)
    if have := next(same, None):
        return Pulled(have, False)
    with TemporaryDirectory(prefix=".pull-", dir=folder) as scratch:
        fetched = Path(scratch) / wanted.name
        download(remote, fetched)
        place = next(path for path in _names(wanted) if _fits(fetched, path))
        fetched.replace(place)
    return Pulled(place, True)


def _names(path: Path) -> Iterator[Path]:
    yield path
    for number in count(2):
        yield path.with_stem(f"{path.stem}.{number}")


def _digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _fits(fetched: Path, place: Path) -> bool:
    """Whether `place` is free, or holds only the start of `fetched`, as when a log has grown."""
    if not place.exists():
        return True
    return place.is_file() and fetched.read_bytes().startswith(place.read_bytes())
