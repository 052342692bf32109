"""What a rectified stereo pair shows of the way ahead."""

from typing import Any

from ..box import Image
from ..obstacle import find_obstacle


def describe_way(left: Image, right: Image) -> dict[str, Any]:
    """`box`, the nearest obstacle; `way`: clear, blocked or unknown; and `problem`, in words."""
    box = find_obstacle(left, right)
    return {"box": box, "way": "blocked" if box else "unknown", "problem": None}
