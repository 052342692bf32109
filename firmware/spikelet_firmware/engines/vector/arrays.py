"""All that differs between numpy and ulab, for the vector engine.

Numbers are float64 arrays that hold integers. Indices are integer arrays on numpy, and lists on
ulab, which has no int32 and cannot index by an array. A `table` is a span that can be indexed.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ...memory import Span

np = None  # type: Any

if sys.implementation.name == "cpython":
    np = __import__("numpy")

    def scalar(value: float) -> "Any":
        """A number in the form that combines fastest with an array."""
        return np.array(float(value))

    def within(numbers: "Any", limit: int) -> "Any":
        """Whether none is beyond +-limit. `argmax` takes a third of the time of `max`."""
        return numbers.item(numbers.argmax()) <= limit and numbers.item(numbers.argmin()) >= -limit

    def unstall(steps: "Any", gaps: "Any") -> None:
        """Replace each step of 0 by the sign of its gap."""
        stalled = (steps == ZERO).nonzero()[0]
        if len(stalled):
            steps[stalled] = np.sign(gaps[stalled])

    def count(mask: "Any") -> "Any":
        return np.count_nonzero(mask)

    def replace(numbers: "Any", mask: "Any", others: "Any") -> None:
        np.putmask(numbers, mask, others)

    def table(span: "Span") -> "Any":
        return np.asarray(span.view)

    class Window:
        """Copies a span to and from a stretch of floats."""

        def __init__(self, span: "Span") -> None:
            self._cells = table(span)

        def read(self) -> "Any":
            return self._cells

        def write(self, numbers: "Any") -> None:
            self._cells[:] = numbers

    class Rows:
        """Indices in rows, given where each row starts. Without `values`, they count up from 0."""

        def __init__(self, starts: "Any", values: "Any" = None) -> None:
            entries = np.arange(starts[-1]) if values is None else np.array(values, np.intp)
            # Bytes join several times faster than short arrays do.
            self._rows = [
                entries[starts[i] : starts[i + 1]].tobytes() for i in range(len(starts) - 1)
            ]

        def entries(self, rows: "Any") -> "Any":
            return np.frombuffer(b"".join([self._rows[i] for i in rows.tolist()]), np.intp)

    def find(mask: "Any") -> "Any":
        return mask.nonzero()[0]

    def as_indices(numbers: "Any") -> "Any":
        return numbers.astype(np.intp)

    def take_indices(cells: "Any", indices: "Any") -> "Any":
        return cells.take(indices)

    def take(cells: "Any", indices: "Any") -> "Any":
        return cells.take(indices).astype(float)

    def put(cells: "Any", indices: "Any", numbers: "Any") -> None:
        cells[indices] = numbers

    def put_run(cells: "Any", at: int, indices: "Any") -> None:
        cells[at : at + len(indices)] = indices

    def add_at(numbers: "Any", first: int, indices: "Any", amounts: "Any") -> None:
        """Add at `first` plus each index, as often as it occurs."""
        np.add.at(numbers[first:], indices, amounts)

else:
    np = __import__("ulab").numpy
    if np.zeros(1).itemsize < 8:
        raise ImportError("this ulab has 32-bit floats, which cannot hold 31-bit integers")

    def scalar(value: float) -> "Any":
        return float(value)

    def within(numbers: "Any", limit: int) -> "Any":
        return np.max(numbers) <= limit and np.min(numbers) >= -limit

    def unstall(steps: "Any", gaps: "Any") -> None:
        steps[:] = steps + clip(gaps, -1, 1) * (steps == ZERO)

    def count(mask: "Any") -> "Any":
        return len(find(mask))

    def replace(numbers: "Any", mask: "Any", others: "Any") -> None:
        numbers[:] = numbers + (others - numbers) * mask  # ulab's `where` can crash

    def table(span: "Span") -> "Any":
        return span.view

    class Window:  # type: ignore[no-redef]
        """Sees a little-endian int32 as its two 16-bit halves."""

        def __init__(self, span: "Span") -> None:
            self._low = np.frombuffer(span.view, dtype=np.uint16)
            self._high = None  # type: Any
            if span.code == "i":
                self._low = self._low[::2]
                self._high = np.frombuffer(span.view, dtype=np.int16)[1::2]

        def read(self) -> "Any":
            return self._low * 1.0 if self._high is None else self._high * 65536.0 + self._low

        def write(self, numbers: "Any") -> None:
            high = np.floor(numbers * (1 / 65536))
            self._low[:] = numbers - high * 65536.0
            if self._high is not None:
                self._high[:] = high

    class Rows:  # type: ignore[no-redef]
        def __init__(self, starts: "Any", values: "Any" = None) -> None:
            self._starts = starts
            self._values = range(starts[-1]) if values is None else values

        def entries(self, rows: "Any") -> "Any":
            starts, values = self._starts, self._values
            return [values[n] for i in rows for n in range(starts[i], starts[i + 1])]

    def find(mask: "Any") -> "Any":
        return list(np.nonzero(mask)[0])

    def as_indices(numbers: "Any") -> "Any":
        return [int(number) for number in numbers]

    def take_indices(cells: "Any", indices: "Any") -> "Any":
        return [cells[i] for i in indices]

    def take(cells: "Any", indices: "Any") -> "Any":
        return np.array([float(cells[i]) for i in indices])

    def _each(numbers: "Any", indices: "Any") -> "Any":
        return [numbers] * len(indices) if isinstance(numbers, (int, float)) else numbers

    def put(cells: "Any", indices: "Any", numbers: "Any") -> None:
        for n, number in enumerate(_each(numbers, indices)):
            cells[indices[n]] = int(number)

    def put_run(cells: "Any", at: int, indices: "Any") -> None:
        put(cells, range(at, at + len(indices)), indices)

    def add_at(numbers: "Any", first: int, indices: "Any", amounts: "Any") -> None:
        for n, amount in enumerate(_each(amounts, indices)):
            numbers[first + indices[n]] += amount


ZERO, HALF, ONE = scalar(0), scalar(0.5), scalar(1)


def clip(numbers: "Any", low: int, high: int) -> "Any":
    return np.minimum(np.maximum(numbers, float(low)), float(high))


def nearest(numbers: "Any") -> "Any":
    """Round as the integer engines do: halves go up."""
    return np.floor(numbers + HALF)


def approach(gap: "Any", factor: "Any") -> "Any":
    """`fixed.approach`. A step that rounds to nothing becomes one unit, unless there is no gap."""
    step = gap * factor
    step += HALF
    step = np.floor(step)
    unstall(step, gap)
    return step
