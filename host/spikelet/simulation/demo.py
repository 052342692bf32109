"""The main job, start to end."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.patches import Rectangle

from spikelet_firmware import engines
from spikelet_firmware.logs.playback import replay
from spikelet_shared.errors import SpikeletError

from ..compiler import compile
from ..files.output import whole_file
from ..files.plotting import figure
from ..worlds.drone.window import CORNER_NAMES, FRAME
from .episodes import simulate


def run_demo(folder: Path, say: Callable[[str], object]) -> dict[str, Any]:
    table, log, picture = folder / "bdm.snn", folder / "window.snnlog", folder / "flights.png"
    with whole_file(table) as path:
        size = path.write_bytes(compile("bdm"))
    say(f"1. Compiled the BDM-SNN to {table} ({size:,} bytes).")

    say("2. Learning to fly through a window, from camera frames:")
    result = simulate("window", net=table, log=log)
    flights = result["episodes"]
    for i, flight in enumerate(flights):
        say(
            f"     flight {i + 1}, from the {CORNER_NAMES[i % 4] + ':':12} "
            f"{'through' if flight['success'] else 'missed'} after {flight['steps']} steps "
            f"(shortest {flight['shortest']})"
        )

    say(f"3. Replaying {log} ({log.stat().st_size:,} bytes, {result['ticks']:,} ticks):")
    replays = {}
    for engine in engines.NAMES:
        try:
            engines.choose(engine)
        except SpikeletError as error:
            say(f"     {error}")
            continue
        verdict = replay(str(log), engine)
        replays[engine] = verdict.identical
        outcome = "identical" if verdict.identical else "DIFFERS"
        say(f"     {engine + ':':8}{outcome}, state hash {verdict.state_hash}")

    _draw(flights, picture)
    say(f"4. Drew the flights in {picture}.")
    success = all(replays.values()) and all(flight["success"] for flight in flights)
    return {**result, "identical": replays, "success": success, "log": str(log)}


def _draw(flights: list[dict[str, Any]], path: Path) -> None:
    with figure(path, "Learning to fly through a window", 1, 2, sharex=True, sharey=True) as panels:
        for i, flight in enumerate(flights):
            x, y, _ = np.transpose(flight["path"])
            panels[i // 4].plot(x, y, ".-")
            label = f"{i + 1}: {flight['steps']} steps"
            panels[i // 4].text(x[0] * 0.8, y[0] * 1.3, label, color=f"C{i % 4}", ha="center")
        for panel, title in zip(panels, ("Flights 1 to 4", "Flights 5 to 8"), strict=True):
            corner = -FRAME[0] / 2, -FRAME[1] / 2
            panel.add_patch(Rectangle(corner, *FRAME, fill=False, color="0.4", linewidth=3))
            panel.set(title=title, xlabel="right (m)", aspect="equal", ylim=(-2.6, 2.6))
        panels[0].set_ylabel("up (m)")
