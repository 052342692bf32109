"""Says where a replay differs in the robot's own terms: its time, its readings and its actions."""

from pathlib import Path
from typing import Any

import numpy as np

from spikelet_shared.errors import SpikeletError
from spikelet_shared.learning import TICKS

from ..logs.clock import Clock
from ..logs.names import agent_names, levels_in
from ..logs.timeline import read_timeline


def name_moments(result: dict[str, Any], path: Path) -> None:
    """Gives a `moment` to a check's result if the log diverged, and to each changed decision."""
    rows = [(row, row["tick"]) for row in result.get("what_if", {}).get("decisions", ())]
    if (tick := result.get("log_diverged_at", result["diverged_at"])) is not None:
        rows.append((result, tick))
    try:
        timeline = read_timeline(path, result["engine"]) if rows else None
    except SpikeletError:  # of entries that the check itself never came to
        timeline = None
    if not timeline:
        return
    clock, names = Clock(timeline), agent_names(timeline.table)
    steps = timeline.steps.rows() if timeline.steps else np.zeros(0, [("tick", float)])
    ticks = steps["tick"].copy()
    for row, tick in rows:
        moment: dict[str, Any] = row.setdefault("moment", {})
        step = int(np.searchsorted(ticks, tick))
        if names and step and tick <= ticks[step - 1] + TICKS:
            read = zip(names.observations, steps["readings"][step - 1].tolist(), strict=True)
            moment |= {"step": step, "readings": {one.name: one.reading(v) for one, v in read}}
            tick = ticks[step - 1]
        if clock.own and clock.unit == "s":
            moment["seconds"] = round(float(clock.at(tick)), 3)
    if names and result["differing"] == "the agent's choice":
        choices = (
            levels_in(result[key][0], len(names.outputs)) for key in ("recorded", "replayed")
        )
        result["moment"]["actions"] = [names.action(levels) for levels in choices]
