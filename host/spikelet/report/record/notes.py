"""What a report takes from a log's notes and frames. Notes of an unexpected shape are skipped."""

from base64 import b64encode
from typing import Any

from ...logs.timeline import Frame, Timeline, is_number
from .floor import floor_and_drives
from .packing import fit, left_out, pack, spread

LIST_BYTES = 60_000  # of each kind of note
REWARDS = 10_000
PATHS, PATH_POINTS = 50, 4000
THUMBNAIL_WIDTH, JPEG_QUALITY = 240, 60
AXES = ("forward", "right", "up")


def from_notes(timeline: Timeline, remarks: list[str]) -> dict[str, Any]:
    def rows(kind: str, **wanted: type | tuple[type, ...]) -> list[dict[str, Any]]:
        found = [
            {key: value for key, value in facts.items() if key != "path"} | {"tick": tick}
            for tick, _, facts in timeline.noted(kind)
            if all(isinstance(facts.get(key), sort) for key, sort in wanted.items())
        ]
        kept = fit(found, LIST_BYTES)
        remarks.extend(left_out(f"{kind} notes", len(kept), len(found)))
        return kept

    rewards = [note for note in timeline.noted("reward") if is_number(note.facts.get("value"))]
    kept = spread(rewards, REWARDS)
    remarks += left_out("rewards", len(kept), len(rewards))
    return {
        "about": next((note.facts for note in timeline.noted("about")), {}),
        "rewards": {
            "tick": pack([note.tick for note in kept], "u4"),
            "value": pack([note.facts["value"] for note in kept], "f4"),
        },
        "timing": rows("timing", cycles=int, overruns=int, worst_ms=(int, float)),
        "safety": [{"detail": ""} | row for row in rows("safety", event=str)],
        "messages": rows("message", text=str),
        "episodes": rows("episode"),
        "paths": _paths(timeline, remarks),
        "floor": floor_and_drives(timeline, remarks),
    }


def _is_point(point: object, length: int) -> bool:
    return isinstance(point, list) and len(point) == length and all(map(is_number, point))


def _paths(timeline: Timeline, remarks: list[str]) -> list[dict[str, Any]]:
    """The drone's own telemetry, and where each simulated episode truly went."""
    flights: list[tuple[str, tuple[str, ...], list[Any]]] = []
    keys = ("t", *AXES)
    noted = [[tick, *map(facts.get, keys)] for tick, _, facts in timeline.noted("telemetry")]
    if points := [point for point in noted if _is_point(point, 5)]:
        flights.append(("telemetry", ("tick", *keys), points))
    for number, note in enumerate(timeline.noted("episode"), 1):
        path = note.facts.get("path")
        if isinstance(path, list) and path and all(_is_point(point, 3) for point in path):
            flights.append((f"episode {number}", ("right", "up", "forward"), path))
    kept = spread(flights, PATHS)
    remarks += left_out("paths", len(kept), len(flights))
    total = sum(len(points) for _, _, points in kept)
    paths: list[dict[str, Any]] = []
    for name, columns, points in kept:
        shown = spread(points, max(2, len(points) * PATH_POINTS // total))
        values = dict(zip(columns, map(list, zip(*shown, strict=True)), strict=True))
        paths.append({"name": name, "t": None, "tick": None, **values})
    remarks += left_out("points of paths", sum(len(path["up"]) for path in paths), total)
    return paths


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
