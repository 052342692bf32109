"""Sums on three numbers, which are too few for numpy to be quick."""

import math

Vector = tuple[float, float, float]
ZERO: Vector = (0.0, 0.0, 0.0)


def turned(vector: Vector, angle: float) -> Vector:
    """From the frame of a body with this heading to north, east, down. Negate it to go back."""
    x, y, z = vector
    cos, sin = math.cos(angle), math.sin(angle)
    return x * cos - y * sin, x * sin + y * cos, z


def as_seen(vector: Vector, heading: float) -> Vector:
    """From north, east and down to the forward, right and up of a body with this heading."""
    forward, right, down = turned(vector, -heading)
    return forward, right, -down


def plus(a: Vector, b: Vector, scale: float = 1.0) -> Vector:
    return a[0] + scale * b[0], a[1] + scale * b[1], a[2] + scale * b[2]


def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def capped(vector: Vector, most: float) -> Vector:
    length = math.hypot(*vector)
    return vector if length <= most else plus(ZERO, vector, most / length)
