"""Installs a bundle beside the release that works, proves it there, and only then switches."""

import hashlib
import io
import tarfile
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from spikelet_shared.errors import SpikeletError

from . import bundle, control, libraries, wheels
from .devices import DEVICES
from .payload import Payload
from .site import CheckFailed, Site, last_json, last_words
from .ssh import Remote

_PRUNE = """
for folder in releases/*; do
    [ "$folder" -ef current ] || [ "$folder" -ef previous ] || rm -rf "$folder"
done
rm -f .new-*
"""

_UNPACK = """
mkdir "releases/$1"
tar -xmof - -C "releases/$1"
"""

# All that needs room on the disk is written before the first rename. The same bundle again
# replaces `current` alone, so that there is still something to roll back to.
_SWITCH = """
trap '' HUP PIPE
name=$1 release=$2 robot=$3 launcher=$4
[ -x "releases/$release/launch" ]
printf %s "$launcher" > .new-start
chmod 755 .new-start
printf '%s\\n' "$robot" > .new-robot
printf '%s\\n' "$name" > .new-last
ln -s "releases/$release" .new-current
old=$(release current)
[ ! -d current ] || [ "${old#*-}" = "${release#*-}" ] || ln -s "releases/$old" .new-previous
sync
mv -fT .new-start start
mv -fT .new-robot .robot
[ ! -L .new-previous ] || mv -fT .new-previous previous
mv -fT .new-current current
mv -fT .new-last ../.last
sync
"""

_SWAP = """
trap '' HUP PIPE
rm -f .new-*
ln -s "$(readlink previous)" .new-current
ln -s "$(readlink current)" .new-previous
mv -fT .new-current current
mv -fT .new-previous previous
sync
"""


@dataclass(frozen=True)
class Switch:
    site: Any  # a `Site`, or a `Board`
    release: str
    self_test: object  # what the device printed
    stopped: bool  # a running program, to make way


def install(
    remote: Remote, payload: Payload, say: Callable[[str], None] = lambda line: None
) -> Switch:
    """If this fails or is cut off, the release that worked before still does."""
    name = payload.name
    if not name or name.startswith(".") or not name.isprintable():
        raise SpikeletError(f"{name!r} cannot name a task on the robot; rename the folder")
    brick = bundle.PLATFORMS[payload.robot].brick
    files = bundle.build(payload, wheels.BOOKWORM if brick else libraries.probe(remote), say)
    fetched = {path: files.pop(path) for path in list(files) if path.startswith("wheels/")}
    site = Site(remote, name, DEVICES[payload.robot])
    remote.run('mkdir -p "$HOME/spikelet/$1/releases" "$HOME/spikelet/$1/data"', name)
    release = _next_id(site.run(_PRUNE + "ls releases").out.split(), files)
    try:
        say(f"Copying {_size(files) / 1e3:.0f} KB to {remote.label}")
        _write(site, _UNPACK, release, stdin=_archive(files))
        folder = f"releases/{release}"
        if fetched and not libraries.link(site, folder, files):
            say(f"Copying and installing {_size(fetched) / 1e6:.0f} MB of libraries")
            libraries.set_up(site, folder, _archive(fetched))
        say("Checking it there")
        self_test = _prove(site, folder)
        stopped = _make_way(site)
        _write(site, _SWITCH, name, release, payload.robot, site.device.launcher)
    finally:
        with suppress(SpikeletError):  # the next deploy prunes too
            site.run(_PRUNE + libraries.PRUNE)
    return Switch(site, release, self_test, stopped)


def rollback(site: Site) -> Switch:
    """Swap the current release with the one before it, if that one still passes its checks."""
    script = "[ ! -d previous ] || [ previous -ef current ] || release previous"
    release = site.run(script).out.strip()
    if not release:
        raise SpikeletError(f"{site} has no earlier release to roll back to")
    self_test = _prove(site, "previous")
    stopped = _make_way(site)
    _write(site, _SWAP)
    return Switch(site, release, self_test, stopped)


def _next_id(existing: list[str], files: Mapping[str, bytes]) -> str:
    """A count and a digest. The date would not do: a brick has no battery clock."""
    counts = [int(count) for name in existing if (count := name.partition("-")[0]).isdecimal()]
    return f"{max(counts, default=0) + 1}-{hashlib.sha256(files['SHA256SUMS']).hexdigest()[:8]}"


def _size(files: Mapping[str, bytes]) -> int:
    return sum(map(len, files.values()))


def _archive(files: Mapping[str, bytes]) -> bytes:
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w", format=tarfile.GNU_FORMAT, encoding="utf-8") as tar:
        for path, data in files.items():
            entry = tarfile.TarInfo(path)
            entry.size, entry.mtime = len(data), int(time.time())
            entry.mode = 0o755 if path in bundle.EXECUTABLE else 0o644
            tar.addfile(entry, io.BytesIO(data))
    return out.getvalue()


def _write(site: Site, script: str, *arguments: str, stdin: bytes = b"") -> None:
    result = site.run(script, *arguments, stdin=stdin, check=False)
    if result.status:
        cause = result.err.strip().partition("\n")[0] or f"exit status {result.status}"
        raise CheckFailed(
            f"cannot write {site}: {cause}; `spikelet doctor` shows whether the disk is full"
        )


def _prove(site: Site, folder: str) -> object:
    sums = site.run('cd "$1"; sha256sum --quiet -c SHA256SUMS 2>&1', folder, check=False)
    if sums.status:
        raise CheckFailed(
            f"{site} was left as it was, because files are damaged:\n{last_words(sums.out)}\n"
            "Deploy again; if it recurs, replace the SD card."
        )
    test = site.run('"$PWD/$1/launch" "$PWD/data" self-test', folder, check=False)
    report = last_json(test.out)
    if test.status or report is None:
        problem = report.get("problem") if isinstance(report, dict) else None
        words = last_words(test.err + (problem or test.out))
        raise CheckFailed(f"{site} was left as it was, because the self-test failed:\n{words}")
    return report


def _make_way(site: Site) -> bool:
    return control.is_running(site) and control.stop(site) != "idle"
