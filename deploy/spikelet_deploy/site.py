"""A task's folder on a device, and how scripts are run in it.

    ~/spikelet/.last      the name of the task that was deployed last
    ~/spikelet/.venvs/    a drone's libraries
    ~/spikelet/NAME/
        start             the launcher
        current           a link to the release that runs
        previous          a link to the release before it
        releases/ID/      bundles, never changed once they are linked
        data/             logs, learned weights and status; no deploy removes them

Scripts use only sh, coreutils and tar.
"""

import json
from dataclasses import dataclass

from spikelet_shared.errors import SpikeletError

from .devices import DEVICES, Device
from .ssh import Remote, Result

SLOW_S = 300  # for anything that starts Python on a 300 MHz CPU

FUNCTIONS = r"""
# Print the pid of the program that uses the data folder $1. A full disk leaves no pid file, but
# the program still holds the folder open, as its lock.
running() (
    ! is_program "$1" "$(cat "$1/pid" 2>/dev/null)" || exit 0
    for open in /proc/[0-9]*/fd/[3-9]; do
        pid=${open#/proc/}
        [ ! "$open" -ef "$1" ] || ! is_program "$1" "${pid%%/*}" || exit 0
    done
    exit 1
)
# A pid file outlives a flat battery, and its number then goes to another process, so the
# process's arguments have to agree.
is_program() {
    [ "$2" -gt 1 ] 2>/dev/null && tr '\0' '\n' 2>/dev/null < "/proc/$2/cmdline" | {
        while IFS= read -r word; do
            if [ "$word" -ef "$1" ] || [ "/proc/$2/cwd/$word" -ef "$1" ]; then
                read -r word
                case $word in run | calibrate) echo "$2"; exit; esac
            fi
        done
        exit 1
    }
}
release() { basename "$(readlink "$1")"; }
"""

_SURVEY = """
cd "$HOME/spikelet" 2>/dev/null || exit 0
last=$(cat .last 2>/dev/null)
for name in *; do
    [ -L "./$name/current" ] || continue
    is_last=; [ "$name" != "$last" ] || is_last=yes
    printf "%s/%s/%s/%s\\n" "$(cat "./$name/.robot")" "$is_last" "$(running "./$name/data")" "$name"
done
"""


class CheckFailed(SpikeletError):
    """The input was good, but something on the device was not."""


class NotDeployed(SpikeletError):
    """The device has no such task."""


@dataclass(frozen=True)
class Site:
    remote: Remote
    name: str
    device: Device

    def __str__(self) -> str:
        return f'"{self.name}" on {self.remote.label}'

    def run(self, script: str, *arguments: str, stdin: bytes = b"", check: bool = True) -> Result:
        """Run `script` in the task's folder, ending at the first command that fails."""
        text = self.inside(script)
        return self.remote.run(
            text, self.name, *arguments, stdin=stdin, timeout=SLOW_S, check=check
        )

    @staticmethod
    def inside(script: str) -> str:
        return FUNCTIONS + 'set -e; cd "$HOME/spikelet/$1"; shift\n' + script


@dataclass(frozen=True)
class Installed:
    site: Site
    last: bool
    running: bool


def survey(remote: Remote) -> list[Installed]:
    found = []
    for line in remote.run(FUNCTIONS + _SURVEY).out.splitlines():
        robot, _, rest = line.partition("/")
        if robot in DEVICES:
            last, pid, name = rest.split("/")
            found.append(Installed(Site(remote, name, DEVICES[robot]), bool(last), bool(pid)))
    return found


def find(remote: Remote, name: str | None = None, *, prefer_running: bool = False) -> Site:
    """The task called `name`, or else the one that was deployed last."""
    tasks = survey(remote)
    if matches := [task for task in tasks if name in (None, task.site.name)]:
        return max(matches, key=lambda task: (prefer_running and task.running, task.last)).site
    if not tasks:
        raise NotDeployed(f"{remote.label}: nothing is deployed there; run `spikelet deploy`")
    names = ", ".join(task.site.name for task in tasks)
    raise NotDeployed(f'{remote.label}: no task "{name}" there; choose from: {names}')


def last_json(text: str) -> object:
    """The last line of a program's output, or None if that is not JSON."""
    try:
        return json.loads(text.strip().rpartition("\n")[2])
    except ValueError:
        return None


def last_words(text: str, lines: int = 10) -> str:
    return "\n".join(text.strip().splitlines()[-lines:]) or "(no message)"
