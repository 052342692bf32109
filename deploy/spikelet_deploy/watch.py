"""Follows a run on a device, over one connection.

The file `data/watch` asks the program for `data/live.json`. The program removes the request, and
stops answering a few seconds after the last, so a watcher leaves nothing behind.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from .site import Site

KEPT = 8  # of the latest choices, and of each kind of note
END = "\f"  # of a look. `tr` takes it out of the task's output.

# A write to a closed connection ends the loop.
_WATCH = r"""
pid=$(running data) || pid=
copy() { line=; read -r line 2> /dev/null < "data/$1" || true; printf '%s\n' "$line"; }
while :; do
    kill -0 "$pid" 2> /dev/null || pid=
    [ -z "$pid" ] || true 2> /dev/null > data/watch || true
    echo "$pid"
    copy status.json
    copy live.json
    tail -n 10 data/output.txt 2> /dev/null | tr -d '\f'
    printf '\f\n'
    [ -n "$pid" ] || exit 0
    sleep 0.5
done
"""


@dataclass
class View:
    """`now` has the robot's cycle time, readings and outputs, as far as it tells them."""

    running: bool = True
    report: dict[str, Any] = field(default_factory=dict)
    now: dict[str, Any] = field(default_factory=dict)
    agent: dict[str, Any] = field(default_factory=dict)  # its last step, and what it has missed
    choices: list[list[Any]] = field(default_factory=list)  # tick, population, neuron
    notes: dict[str, list[list[Any]]] = field(default_factory=dict)  # by kind: tick, facts
    output: list[str] = field(default_factory=list)

    def take(self, news: dict[str, Any]) -> None:
        self.now = news.pop("now", {})
        self.agent = news.pop("agent", self.agent)
        self.choices = [*self.choices, *news.pop("choices", [])][-KEPT:]
        for tick, kind, facts in news.pop("notes", []):
            self.notes[kind] = [*self.notes.get(kind, []), [tick, facts]][-KEPT:]
        if self.running:
            self.report = news


def watch(site: Site) -> Iterator[View]:
    """The same view, brought up to date twice a second, until the run ends."""
    view, lines, last_live = View(), [], ""
    for line in site.remote.stream(site.inside(_WATCH), site.name):
        text, end, _ = line.rstrip("\n").partition(END)
        if text or not end:
            lines.append(text)
        if not end:
            continue
        pid, status, live, *view.output = lines
        lines, view.running = [], bool(pid)
        if not (view.running and live):
            view.report = _parsed(status)
        if live != last_live and (news := _parsed(live)):
            last_live = live
            view.take(news)
        yield view


def _parsed(text: str) -> dict[str, Any]:
    try:
        value = json.loads(text)
    except ValueError:
        return {}
    return value if isinstance(value, dict) else {}
