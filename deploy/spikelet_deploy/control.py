"""Starts, stops and asks after the program on a device."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from spikelet_shared.errors import SpikeletError

from .site import CheckFailed, Site, last_json, last_words, survey

START_TENTHS = 900  # users report 20 s for ev3dev2's imports alone
SETTLE_TENTHS = 10  # a program that lasts this long has not died at once
STOP_TENTHS = 100  # for each way of asking it to end
KILL_TENTHS = 100  # a killed program may still be in a write to the card

_START = """
wait_tenths=$1 settle_tenths=$2
shift 2
rm -f data/stop data/status.json
: > data/output.txt
reports() { case $(cat data/status.json 2>/dev/null) in *"$1"*) ;; *) false; esac; }
trap '' HUP
(
    exec < /dev/null >> data/output.txt 2>&1
    SUPERVISE
) &
while kill -0 $! 2>/dev/null; do
    if reports '"running"' && running data > /dev/null; then
        [ $((settle_tenths -= 1)) -ge 0 ] || { echo running; exit; }
    elif reports '"waiting for '; then
        [ $((settle_tenths -= 1)) -ge 0 ] || { echo waiting; exit; }
    else
        [ $((wait_tenths -= 1)) -ge 0 ] || { echo starting; exit; }
    fi
    sleep 0.1
done
wait $! && echo finished || { tail -n 40 data/output.txt; exit 1; }
"""

# On a full disk there is no room for data/stop, and the signals follow at once.
_STOP = """
ended() {
    tenths=$1
    while running data > /dev/null; do
        [ $((tenths -= 1)) -ge 0 ] || return 1
        sleep 0.1
    done
}
send() { if pid=$(running data); then kill -s "$1" "$pid" || true; fi; }
if ! running data > /dev/null; then echo idle
elif touch data/stop && ended "$1"; then echo stopped
elif send TERM; ended "$1"; then echo terminated
elif send KILL; ended "$2"; then echo killed
else echo stuck
fi
"""

_STATUS = """
release current
if [ -d previous ] && [ ! previous -ef current ]; then release previous; else echo; fi
running data || echo
ls data/logs 2>/dev/null | wc -l
cat data/status.json 2>/dev/null || true
"""
_MANIFEST = "cat current/manifest.json 2> /dev/null || true"


def is_running(site: Site) -> bool:
    return bool(site.run("running data || true").out)


def status(site: Site) -> dict[str, Any]:
    """`report` is the program's own last word on itself, which a killed one cannot update."""
    release, previous, pid, logs, report = site.run(_STATUS).out.split("\n", 4)
    # A task's own settings stand further in.
    version = re.search(r'^ "version": "(.*)"', site.run(_MANIFEST).out, re.MULTILINE)
    return {
        "task": site.name,
        "version": version and version[1],
        "running": bool(pid),
        "pid": int(pid) if pid else None,
        "release": release,
        "previous": previous or None,
        "logs": int(logs),
        "report": last_json(report),
        "output": output(site),
    }


def output(site: Site) -> list[str]:
    """The last lines that the latest run printed, and its error if it had one."""
    return site.run("tail -n 20 data/output.txt 2> /dev/null || true").out.splitlines()


def start(site: Site, flags: Sequence[str] = ()) -> str:
    """Start a run that outlives the connection: "running", "finished", still "starting", or
    "waiting", as a drone does for its pilot.
    """
    for flag in flags:
        if flag not in site.device.flags:
            raise SpikeletError(f"{site} is for the {site.device.name}, which has no {flag}")
    _refuse_if_busy(site)
    script = _START.replace("SUPERVISE", site.device.supervise)
    result = site.run(script, str(START_TENTHS), str(SETTLE_TENTHS), *flags, check=False)
    if result.status:
        raise CheckFailed(f"{site} ended at once:\n{last_words(result.out + result.err, 40)}")
    return result.out.strip()


def stop(site: Site) -> str:
    """End the run, and say what it took: "idle", "stopped", "terminated" or "killed"."""
    outcome = site.run(_STOP, str(STOP_TENTHS), str(KILL_TENTHS)).out.strip()
    if not any(task.running and task.site != site for task in survey(site.remote)):
        site.run(site.device.make_safe)
    if outcome == "stuck":
        raise CheckFailed(f"{site} does not end, even when killed; restart the robot")
    return outcome


def calibrate(site: Site, say: Callable[[str], None]) -> None:
    """Pass on the device's instructions, a line at a time, as it gives them."""
    _refuse_if_busy(site)
    script = site.inside('echo $$ > data/pid; exec "$PWD/current/launch" "$PWD/data" calibrate')
    try:
        for line in site.remote.stream(script, site.name):
            say(line)
    except KeyboardInterrupt:
        stop(site)
        raise


def bench(site: Site) -> dict[str, Any]:
    """Time the deployed network on the device. No motor moves, and nothing learned is kept."""
    _refuse_if_busy(site)
    result = site.run('"$PWD/current/launch" "$PWD/data" bench', check=False)
    report = last_json(result.out)
    if result.status or not isinstance(report, dict):
        words = last_words(result.out + result.err)
        raise CheckFailed(f"{site} could not be timed; deploy it again. It said:\n{words}")
    return {"task": site.name, **dict(sorted(report.items()))}


def _refuse_if_busy(site: Site) -> None:
    for task in survey(site.remote):
        if task.running:
            raise SpikeletError(f"{task.site} is already running; `spikelet stop` ends it")
