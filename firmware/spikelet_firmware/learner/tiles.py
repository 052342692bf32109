"""From readings to the cells that fire: scaling, short memory and tile coding. See also tiles.c.

A reading is a 32-bit float, which is taken apart with integers. Its `sense` says how it becomes a
`signal`: its distance from its running mean, in 256ths of its running deviation. The other signals
are the short memory: each reading's change, and each motor's last level and a trace of its levels.

An axis is the sum of three signals, each of which may be negated or be the last one, which is 0.
`terms` lists those. A tiling cuts a few axes into tiles. The tiles' numbers times their `strides`
add up, modulo the number of cells, to the one cell of that tiling that fires. So cost grows with
the tilings and not with the readings, and two tiles may share a cell, which does little harm.

Each of `layers` gives one more axis to some neighbouring tilings, from as many neighbouring axes.
That lets the kernel work on many tilings at once.
"""

from spikelet_shared.fixed import COUNT_MAX, clamp
from spikelet_shared.learning import (
    ANGLE,
    CATEGORY,
    FULL,
    LEAST_DEVIATION_Q5,
    MOST_DEVIATION_Q5,
    OLDEST,
    RANGED,
    ROOTED,
    SENSE,
    UNRANGED,
)

from . import FIRST, HEAD_BYTES, LEVELS, NONE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from . import LearnerState

HUGE_EXPONENT = 177  # from about 1e15 on, a reading or a reward is taken for not a number
WILD_WIDTHS = 10  # beyond its range, from which a reading is not believed
WILD_BITS, WILD_IN_A_ROW = 6, 4  # without a range: so much larger, unless for so many steps
CATEGORY_BITS = 6  # of a category's fixed point, which must all be 0
SLOWEST_BITS = 14  # a running mean goes back at most about 2**14 steps
SIGNAL_MAX, MISSING_SIGNAL = 4096, 6144
NEAR, FAR_BITS = 768, 2
FEW_READINGS = 4
TILE_BITS = 14
TRACE_RATE_Q8, TRACE_ZERO = 85, 512  # a trace is stored with the latter added


class Record:
    """Named words of a span, as attributes."""

    def __init__(self, view: "Any", fields: "Any", index: int = 0) -> None:
        self._view, self._fields, self._at = view, fields, index * len(fields)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> int: ...

        def __setattr__(self, name: str, value: "Any") -> None: ...

    def read(self) -> None:
        for i, field in enumerate(self._fields):
            setattr(self, field[0], self._view[self._at + i])

    def write(self) -> None:
        for i, field in enumerate(self._fields):
            self._view[self._at + i] = getattr(self, field[0])


def bit_length(value: int) -> int:
    bits = 0
    while value >> bits:
        bits += 1
    return bits


def follow(mean: int, sample: int, samples: int, slowest_bits: int) -> int:
    """A running mean, moved by 1 to 2 times what makes it that of all its samples."""
    bits = min(bit_length(samples >> 1), slowest_bits)
    return mean + (sample - mean + (1 << bits >> 1) >> bits)


def halves(data: bytes, at: int) -> "tuple[int, int]":
    """A float's low and high 16 bits. Its lowest bit is dropped, and marks a missing reading."""
    return data[at] & 254 | data[at + 1] << 8, data[at + 2] | data[at + 3] << 8


def exponent_of(high: int) -> int:
    return high >> 7 & 255


def fixed(low: int, high: int, exponent: int) -> int:
    """A float in fixed point, where the largest float with that exponent is FULL."""
    shift = exponent - exponent_of(high)
    if shift > 23 or not exponent_of(high):
        return 0
    size = FULL if shift < 0 else ((high & 127 | 128) << 15 | low >> 1) >> shift
    return -size if high >> 15 else size


def _root(value: int) -> int:
    """The signed square root, which keeps FULL where it is."""
    root = 0
    for bit in range(14, -1, -1):
        if (root | 1 << bit) ** 2 <= abs(value) << 7:
            root |= 1 << bit
    return -root << 8 if value < 0 else root << 8


class Tiles:
    def __init__(self, state: "LearnerState") -> None:
        self.state = state
        self.senses = [Record(state.senses.view, SENSE, i) for i in range(state.observations)]
        self.steps, self.first_reading = state.steps.view, LEVELS + 2 * state.motors
        self.scales = []  # type: list[tuple[int, int]]

    def remember(self, data: bytes, at: int, before: int, choice: int, adapting: int) -> int:
        """Put a call's readings in the step at `at`, which follows the one at `before` and its
        `choice`. A missing reading is the last one again, and marked. Returns how many are."""
        steps, state, missing = self.steps, self.state, 0
        steps[at + FIRST] = first = int(choice == NONE)
        for i in range(state.motors):
            where = LEVELS + state.motors + i
            trace = self._trace(before, i)
            trace += (self._place(before, i) - trace) * TRACE_RATE_Q8 >> 8
            steps[at + where] = TRACE_ZERO + (0 if first else trace)
        for i, sense in enumerate(self.senses):
            where = self.first_reading + 2 * i
            low, high = halves(data, HEAD_BYTES + 4 * i)
            if not self._believes(sense, low, high, adapting):
                low, high = steps[before + where] | 1, steps[before + where + 1]
                missing += 1
            steps[at + where], steps[at + where + 1] = low, high
            if adapting and sense.adapts and not low & 1:
                self._adapt(sense, at + where, NONE if first else before + where)
        return missing

    def _believes(self, sense: Record, low: int, high: int, adapting: int) -> bool:
        exponent, value = exponent_of(high), fixed(low, high, sense.exponent)
        if exponent >= HUGE_EXPONENT:
            return False
        if sense.kind == CATEGORY:
            return sense.low <= value <= sense.high and not value & (1 << CATEGORY_BITS) - 1
        if sense.kind == RANGED:
            margin = WILD_WIDTHS * (sense.high - sense.low)
            return sense.low - margin <= value <= sense.high + margin
        if sense.kind != UNRANGED or not adapting:
            return True
        if self.state.tally.view[0] == self.state.compiled.warm_up >> 2:
            sense.exponent = sense.samples = 0  # start again, in case the first ones were blips
        if sense.exponent and exponent > sense.exponent + WILD_BITS:
            sense.doubts = min(sense.doubts + 1, WILD_IN_A_ROW)
            if sense.doubts < WILD_IN_A_ROW:
                return False
        sense.doubts, shift = 0, min(exponent - sense.exponent, 30)
        if shift > 0:
            sense.exponent = exponent
            sense.mean_q5 >>= shift
            sense.deviation_q5 >>= shift
            sense.change_q5 >>= shift
        return True

    def _adapt(self, sense: Record, where: int, before: int) -> None:
        """A deviation is 5/4 of the mean distance, which for a normal distribution is its sd."""
        sense.samples = samples = min(sense.samples + 1, OLDEST)
        value = self._value(sense, where)
        change = 0 if before == NONE else abs(self._change(sense, value, before))
        if before != NONE or samples == 1:
            change = min(40 * change, MOST_DEVIATION_Q5)
            sense.change_q5 = follow(sense.change_q5, change, samples, SLOWEST_BITS)
        if sense.kind != ANGLE:
            sense.mean_q5 = follow(sense.mean_q5, value << 5, samples, SLOWEST_BITS)
            distance = min(5 * (abs((value << 5) - sense.mean_q5) >> 2), MOST_DEVIATION_Q5)
            sense.deviation_q5 = follow(sense.deviation_q5, distance, samples, SLOWEST_BITS)

    def _value(self, sense: Record, where: int) -> int:
        value = fixed(self.steps[where], self.steps[where + 1], sense.exponent)
        value = max(sense.low, min(value, sense.high))
        return _root(value) if sense.kind == ROOTED else value

    def _change(self, sense: Record, value: int, before: int) -> int:
        change = value - self._value(sense, before)
        if sense.kind == ANGLE and 2 * abs(change) > sense.high:  # the other way round is shorter
            change += sense.high if change < 0 else -sense.high
        return clamp(change, -2 * FULL, 2 * FULL)

    def _place(self, at: int, motor: int) -> int:
        return int(self.state.compiled.places[self.neuron(at, motor)])

    def _trace(self, at: int, motor: int) -> int:
        stored = self.steps[at + LEVELS + self.state.motors + motor]
        return int(min(stored, 2 * TRACE_ZERO) - TRACE_ZERO)

    def neuron(self, at: int, motor: int) -> int:
        """The action neuron that fired for a motor in the step at `at`."""
        firsts = self.state.compiled.firsts
        return int(min(firsts[motor] + self.steps[at + LEVELS + motor], firsts[motor + 1] - 1))

    def rescale(self) -> None:
        """For each reading and its change, a shift and a gain that stand for a division. A range
        keeps the tiles from getting much finer than itself."""
        self.scales = []
        for sense in self.senses:
            least = sense.high - sense.low >> 1 if sense.kind == RANGED else 0
            for deviation in max(sense.deviation_q5, least), sense.change_q5:
                deviation = max(deviation, LEAST_DEVIATION_Q5)
                shift = bit_length(deviation >> 10)
                self.scales.append((shift, (1 << 24) // (deviation >> shift)))

    def _scaled(self, distance_q5: int, index: int, bent: int) -> int:
        """If it is `bent`, its tiles are wider far from the mean, where experience is rare."""
        shift, gain = self.scales[index]
        signal = clamp(distance_q5 >> shift, -16384, 16384) * gain >> 16
        signal = clamp(signal, -SIGNAL_MAX, SIGNAL_MAX)
        near = clamp(signal, -NEAR, NEAR)
        return near + (signal - near >> FAR_BITS) if bent else signal

    def signals(self, at: int, before: int) -> "list[int]":
        """Each reading and its change, then each motor's last level and trace; then all of those
        negated; then 0. A missing reading is a category of its own, or else shows in its change.
        If it is more than a gap of one step, its last value moves to tiles of its own too."""
        steps, first, signals = self.steps, self.steps[at + FIRST], []  # type: Any, int, list[int]
        for i, sense in enumerate(self.senses):
            where = self.first_reading + 2 * i
            value, missing = self._value(sense, at + where), steps[at + where] & 1
            if sense.kind == CATEGORY:
                category = (sense.high >> CATEGORY_BITS) + 1 if missing else value >> CATEGORY_BITS
                signals += [category, 0]
                continue
            change = 0 if first else self._change(sense, value, before + where)
            bent = sense.adapts and sense.kind != ANGLE
            gone = MISSING_SIGNAL * (bent and missing and (first or steps[before + where] & 1))
            signals.append(gone + self._scaled((value << 5) - sense.mean_q5, 2 * i, bent))
            signals.append(MISSING_SIGNAL if missing else self._scaled(change << 5, 2 * i + 1, 1))
        for i in range(self.state.motors):
            signals += [
                0 if first else self._place(before, i) * 5 >> 2,
                self._trace(at, i) * 7 >> 2,
            ]
        return signals + [-signal for signal in signals] + [0]

    def cells(self, at: int, before: int) -> "list[int]":
        """Those that fire in the step at `at`: one of each tiling, or none after a lesion."""
        state, signals = self.state, self.signals(at, before)
        terms, layers, axes = state.terms.view, state.layers.view, state.axes.view
        pool = [
            signals[terms[i]] + signals[terms[i + 1]] + signals[terms[i + 2]]
            for i in range(0, len(terms), 3)
        ]
        cells, gain, third = list(state.bases.view[: layers[2]]), 0, len(axes) // 3
        for layer in range(0, len(layers), 3):
            axis, tiling = layers[layer], layers[layer + 1]
            for _ in range(layers[layer + 2]):
                tile = pool[axis] * axes[gain] + axes[gain + third] >> TILE_BITS
                cells[tiling] = cells[tiling] + tile * axes[gain + 2 * third] & 65535
                axis, tiling, gain = axis + 1, tiling + 1, gain + 1
        return [cell & state.compiled.cells - 1 for cell in cells] if state.on.view[0] else []

    def focus(self, draw: "Callable[[], int]") -> None:
        """Among many readings, those that jump about at random while others move smoothly are
        likely to be noise. Most axes give them up for smooth ones; the last quarter keep them."""
        smooth, noisy = [], []
        for i, sense in enumerate(self.senses):
            least = 2 * (sense.high - sense.low) if sense.kind == RANGED else LEAST_DEVIATION_Q5
            if sense.adapts and sense.kind in (RANGED, UNRANGED) and sense.deviation_q5 > least:
                if sense.change_q5 > sense.deviation_q5 + (sense.deviation_q5 >> 3):
                    noisy.append(i)
                elif sense.change_q5 < sense.deviation_q5:
                    smooth.append(i)
        if len(self.senses) <= FEW_READINGS or not smooth:
            return
        terms, inputs = self.state.terms.view, self.state.inputs
        for at in range(3 * len(terms) >> 2):
            reading = (terms[at] if terms[at] < inputs else terms[at] - inputs) >> 1
            if reading in noisy:
                terms[at] += 2 * (smooth[draw() * len(smooth) >> 15] - reading)

    def count(self, cells: "list[int]") -> None:
        counts = self.state.counts.view
        for cell in cells:
            counts[cell] = min(counts[cell] + 1, COUNT_MAX)
