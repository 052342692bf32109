"""Checks a log: against itself, another engine, a changed network, or today's vision."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from spikelet_firmware.logs.playback import replay

Progress = Callable[[int], object]


@dataclass(frozen=True)
class Check:
    """What to replay logs on: `against` is a second engine, and `table` a changed network."""

    engine: str | None = None
    against: str | None = None
    table: bytes | None = None
    vision: bool = False
    task: str | None = None

    def run(self, path: Path, progress: Progress | None = None) -> dict[str, Any]:
        """A verdict's fields, and `against`, `what_if` or `vision` for those that were asked."""
        verdict = replay(str(path), self.engine, progress)
        result = dict(vars(verdict))
        if self.against or self.table:
            from .comparison import compare

            found = compare(path, self.engine, self.against, self.table, progress)
            section, ticks = asdict(found), [verdict.diverged_at, found.diverged_at]
            if self.table:
                result["what_if"] = section
            else:
                keys = "diverged_at", "state", "state_differing"
                result["against"] = {"engine": self.against} | {key: section[key] for key in keys}
                if found.diverged_at is None:  # a fault may need several ticks in one call
                    alone = replay(str(path), self.against, progress)
                    result["against"]["alone"] = vars(alone)
                    ticks.append(alone.diverged_at)
            result["diverged_at"] = min((tick for tick in ticks if tick is not None), default=None)
            result["identical"] = result["diverged_at"] is None
            result["log_diverged_at"] = verdict.diverged_at
        if not result["identical"]:
            from .moments import name_moments

            name_moments(result, path)
        if self.vision or self.task:
            from .vision import replay_vision

            result["vision"] = replay_vision(path, self.task)
        return result


def passed(result: dict[str, Any]) -> bool:
    return result["identical"] and not result.get("vision", {}).get("differing")
