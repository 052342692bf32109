"""Looks for the usual troubles on a device, and names the cure for each."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

from spikelet_firmware.robots.ev3.devices import NEWER_IMAGE, NO_LIBRARY

from . import libraries
from .bundle import PLATFORMS
from .devices import DRONE, EV3, Device
from .site import SLOW_S, CheckFailed, NotDeployed, Site, find, last_json, last_words, survey
from .ssh import Remote

FREE_MB = 10
CLOCK_SLACK_S = 24 * 3600
REDEPLOY = "run `spikelet deploy` again"


@dataclass(frozen=True)
class Line:
    ok: bool
    what: str
    cure: str


def examine(remote: Remote, name: str | None) -> list[Line]:
    try:
        site = find(remote, name)
    except NotDeployed as error:
        if name:
            raise
        what, _, cure = str(error).partition("; ")
        guess = DRONE if remote.run("command -v brickrun", check=False).status else EV3
        lines = [*_system(remote, guess), Line(False, what, cure)]
    else:
        lines = [*_system(remote, site.device), *_files(site), *_own_lines(site)]
    return [Line(True, line.what, "") if line.ok else line for line in dict.fromkeys(lines)]


def _interpreter(remote: Remote, device: Device) -> Iterator[Line]:
    platform = PLATFORMS[device.name]
    if not platform.brick:
        try:
            yield Line(True, f"interpreter: {libraries.probe(remote)}", "")
        except CheckFailed as error:
            what, _, cure = str(error).removeprefix(remote.label).partition("; ")
            yield Line(False, f"interpreter{what}", cure)
        return
    names = platform.interpreters
    script = '[ -z "$SPIKELET_PYTHON" ] || set -- "$SPIKELET_PYTHON"\n'
    script += 'for name; do command -v "$name" && break; done'
    python = remote.run(script, *names, check=False).out.strip()
    yield Line(bool(python), f"interpreter: {python or 'none'}", f"install {names[0]}")
    script = '"$1" -c "import ev3dev2"'
    if python and remote.run(script, python, check=False, timeout=SLOW_S).status:
        yield Line(False, NO_LIBRARY, NEWER_IMAGE)  # a deploy would fail, so no task can say so


def _system(remote: Remote, device: Device) -> Iterator[Line]:
    yield from _interpreter(remote, device)
    for tool, cure in device.tools.items():
        path = remote.run('command -v "$1"', tool, check=False).out.strip()
        yield Line(bool(path), f"{tool}: {path or 'missing'}", cure)

    facts = remote.run('date +%s; stat -f -c "%a %S" "$HOME"').out
    seconds, blocks, block_bytes = map(int, facts.split()[-3:])
    free_mb = blocks * block_bytes >> 20
    cure = "`spikelet pull` the logs, then delete ~/spikelet/*/data/logs/* on the robot"
    yield Line(free_mb >= FREE_MB, f"disk: {free_mb:,} MB free", cure)
    now = int(time.time())
    date = time.strftime("%Y-%m-%d %H:%M UTC", time.gmtime(seconds))
    cure = f"without a network it forgets the date; on the robot, run `sudo date -s @{now}`"
    yield Line(abs(seconds - now) < CLOCK_SLACK_S, f"date: {date}", cure)


def _files(site: Site) -> Iterator[Line]:
    for path in ("start", "current/launch"):
        shebang = site.run('head -n 1 "$1"', path, check=False)
        if shebang.status:
            yield Line(False, f"{path}: missing", REDEPLOY)
            continue
        unix = "\r" not in shebang.out
        endings = "LF" if unix else "CRLF"
        yield Line(unix, f"{path}: {endings} line endings", f"save it with LF, or {REDEPLOY}")
        runs = not site.run('[ -x "$1" ]', path, check=False).status
        what = f"{path}: {'executable' if runs else 'not executable'}"
        yield Line(runs, what, f"`chmod +x` it, or {REDEPLOY}")
    sums = site.run("cd current; sha256sum --quiet -c SHA256SUMS", check=False)
    damage = ", ".join(sums.out.splitlines()) or sums.err.strip()
    what = f"checksums: {damage if sums.status else 'all match'}"
    yield Line(not sums.status, what, f"{REDEPLOY}, or `spikelet rollback`")


def _own_lines(site: Site) -> Iterator[Line]:
    busy = ["--busy"] * any(task.running for task in survey(site.remote))
    result = site.run('"$PWD/current/launch" "$PWD/data" doctor "$@"', *busy, check=False)
    lines = last_json(result.out)
    if isinstance(lines, list):
        yield from (Line(bool(ok), what, cure) for ok, what, cure in lines)
    else:
        message = last_words(result.err).rpartition("\n")[2]
        yield Line(False, f"the program does not start: {message}", REDEPLOY)
