"""What a report takes from a log's notes and frames. Notes of an unexpected shape are skipped."""

from base64 import b64encode
from typing import Any

from ...logs import learning
from ...logs.clock import Clock
from ...logs.timeline import Frame, Timeline, is_number
from .packing import fit, left_out, pack, spread
from .routes import routes_and_floor

LIST_BYTES = 60_000  # of each kind of note
REWARDS = 10_000
OUTCOMES, DOTS = 40, 1000
CLOCK_POINTS = 10_000
THUMBNAIL_WIDTH, JPEG_QUALITY = 240, 60


def from_notes(timeline: Timeline, clock: Clock, remarks: list[str]) -> dict[str, Any]:
    def rows(kind: str, **wanted: type | tuple[type, ...]) -> list[dict[str, Any]]:
        found = [
            {key: v for key, v in facts.items() if key != "path"} | {"tick": tick, "t": float(t)}
            for (tick, noted, facts), t in zip(timeline.notes, clock.of_notes, strict=True)
            if noted == kind
            and all(isinstance(facts.get(key), sort) for key, sort in wanted.items())
        ]
        if kind == "episode":
            found = [row | {"episode": number} for number, row in enumerate(found, 1)]
        kept = fit(found, LIST_BYTES)
        remarks.extend(left_out(f"{kind} notes", len(kept), len(found)))
        return kept

    rewards = [note for note in timeline.noted("reward") if is_number(note.facts.get("value"))]
    kept = spread(rewards, REWARDS)
    remarks += left_out("rewards", len(kept), len(rewards))
    reward, points = learning.reward(timeline, clock), spread(range(len(clock.ticks)), CLOCK_POINTS)
    return {
        "clock": {
            "unit": clock.unit,
            "own": clock.own,
            "tick": pack(clock.ticks[points], "f8"),
            "t": pack(clock.times[points], "f8"),
        },
        "reward": reward and _series(reward),
        "outcomes": [_series(one) for one in learning.outcomes(timeline, clock)[:OUTCOMES]],
        "about": next((note.facts for note in timeline.noted("about")), {}),
        "rewards": {
            "tick": pack([note.tick for note in kept], "u4"),
            "value": pack([note.facts["value"] for note in kept], "f4"),
        },
        "timing": rows("timing", cycles=int, overruns=int, worst_ms=(int, float)),
        "safety": [{"detail": ""} | row for row in rows("safety", event=str)],
        "messages": rows("message", text=str),
        "episodes": rows("episode"),
        **routes_and_floor(timeline, clock, remarks),
    }


def _series(series: learning.Series) -> dict[str, Any]:
    t, means = series.smoothed()
    dots = spread(range(len(series.t)), DOTS if series.name != "reward" else 0)
    return {
        "name": series.name,
        "each": series.each,
        "count": len(series.t),
        "more_is_better": series.more_is_better,
        "quarters": series.quarters(),
        "curve": {"t": pack(t, "f4"), "value": pack(means, "f4")},
        "dots": {"t": pack(series.t[dots], "f4"), "value": pack(series.values[dots], "f4")},
    }


def thumbnail(frame: Frame, entry: bytes, source: str) -> dict[str, Any]:
    """Of a stereo pair, the left image."""
    import cv2

    from spikelet_firmware.robots.camera.frame_log import decode

    image = decode(entry, source)[0]
    height, width = image.shape[:2]
    shrink = min(1.0, THUMBNAIL_WIDTH / max(width, height))
    size = max(1, round(width * shrink)), max(1, round(height * shrink))
    small = cv2.resize(image, size, interpolation=cv2.INTER_AREA)
    jpeg = cv2.imencode(".jpg", small, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY])[1]
    return {
        "tick": frame.tick,
        "jpeg": b64encode(jpeg.tobytes()).decode(),
        "width": width,
        "height": height,
        "sight": frame.sight,
    }
