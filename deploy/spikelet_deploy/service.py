"""The systemd user unit that a drone's program runs in.

A run needs a ticket: a file of its flags, in memory, which `spikelet start` writes and the unit
uses up. So neither a reboot nor `systemctl restart` can repeat a take-off, or turn a dry run into
a flight.
"""

import hashlib
import re

_UNIT = """[Unit]
Description=Spikelet flight program
AssertPathExists=%t/%n.ticket

# There is no Restart= and no [Install] section: only `spikelet start` begins a flight.
[Service]
Type=oneshot
ExecStart=:/bin/sh -c 'flags=$(cat "$1") && rm "$1" && exec "$2/start" $flags \
>> "$2/data/output.txt" 2>&1' sh %t/%n.ticket "%h/spikelet/{folder}"
TimeoutStartSec=infinity
TimeoutStopSec=10
"""

# systemd ends a user's units at logout, unless the user lingers. Without that, or without systemd,
# the program is simply left running.
SUPERVISE = """
unit=$(basename current/systemd/*.service) units=${XDG_CONFIG_HOME:-$HOME/.config}/systemd/user
ticket=$XDG_RUNTIME_DIR/$unit.ticket
managed() {
    [ -d "$XDG_RUNTIME_DIR" ] && loginctl --no-ask-password enable-linger && mkdir -p "$units" &&
        cp "current/systemd/$unit" "$units" && systemctl --user daemon-reload
}
managed > /dev/null 2>&1 || exec "$PWD/start" "$@"
trap 'rm -f "$ticket"' EXIT
printf '%s\\n' "$*" > "$ticket"
systemctl --user start "$unit"
"""


def unit(task: str) -> tuple[str, str]:
    """Its file name and its text."""
    name = re.sub(r"[^A-Za-z0-9-]+", "_", task)[:64]
    if name != task:
        name += "-" + hashlib.sha256(task.encode()).hexdigest()[:8]
    folder = re.sub(r'[\\"]', r"\\\g<0>", task).replace("%", "%%")
    return f"spikelet-{name}.service", _UNIT.format(folder=folder)
