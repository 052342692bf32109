"""A convolution, of which a table stores only the kernel, and its expansion into synapses.

Neurons are numbered by channel, then row, then column. A kernel is numbered by target channel,
source channel within its group, row and column, as in PyTorch.
"""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    Taps = tuple[list[int], tuple[int, ...]]

NUMBERS = 17  # in a table: three for the channels, and seven for each axis


class Axis:
    """Rows or columns. Each `pool` neighbours of the source are summed before the kernel sees
    them, and target t sees them from t * stride - padding on."""

    def __init__(self, numbers: "Sequence[int]") -> None:
        self.sources, self.targets, self.pool, self.kernel = numbers[:4]
        self.stride, self.dilation, self.padding = numbers[4:]

    def reach(self) -> "list[Taps]":
        """For each source, its targets in rising order, and the kernel's tap for each."""
        pools = self.sources // self.pool
        targets = [[] for _ in range(pools + 1)]  # type: list[list[int]]
        taps = [[] for _ in range(pools + 1)]  # type: list[list[int]]
        for target in range(self.targets):
            for tap in range(self.kernel):
                at = target * self.stride - self.padding + tap * self.dilation
                if 0 <= at < pools:
                    targets[at].append(target)
                    taps[at].append(tap)
        return [(targets[i // self.pool], tuple(taps[i // self.pool])) for i in range(self.sources)]


class Convolution:
    """`numbers` are the source's channels, the target's, the groups, and then each `Axis`."""

    def __init__(self, numbers: "Sequence[int]") -> None:
        self.numbers = numbers
        self.source_channels, self.target_channels, self.groups = numbers[:3]
        self.rows, self.columns = Axis(numbers[3:10]), Axis(numbers[10:])

    def joins(self, sources: int, targets: int) -> bool:
        """Whether the numbers make sense, between populations of these sizes."""
        rows, columns = self.rows, self.columns
        return (
            min(min(self.numbers[:9]), min(self.numbers[10:16])) > 0  # all but the paddings
            and not (self.source_channels % self.groups or self.target_channels % self.groups)
            and self.source_channels * rows.sources * columns.sources == sources
            and self.target_channels * rows.targets * columns.targets == targets
        )

    def kernel_size(self) -> int:
        fan_in = self.source_channels // self.groups * self.rows.kernel * self.columns.kernel
        return self.target_channels * fan_in

    def most_synapses(self) -> int:
        """How many there would be if padding took none away."""
        rows, columns = self.rows, self.columns
        return self.kernel_size() * rows.targets * columns.targets * rows.pool * columns.pool

    def expand(
        self, kernel: "Sequence[int]", code: str = "h"
    ) -> "tuple[array[int], array[int], array[int]]":
        """The length of each source's row, and all rows' targets and weights end to end."""
        lengths, targets, weights = array("H"), array("H"), array(code)
        columns = self.columns.reach()
        places = [(y, x) for y in self.rows.reach() for x in columns]
        ins, outs = self.source_channels // self.groups, self.target_channels // self.groups
        width, taps_across = self.columns.targets, self.columns.kernel
        plane, taps = self.rows.targets * width, self.rows.kernel * taps_across
        for group in range(self.groups):
            channels = range(group * outs, (group + 1) * outs)
            first_length, first_target = len(lengths), len(targets)
            for (ys, _), (xs, _) in places:
                row = [c * plane + y * width + x for c in channels for y in ys for x in xs]
                lengths.append(len(row))
                targets.extend(array("H", row))
            # A group's other source channels have the same targets.
            same_lengths, same_targets = lengths[first_length:], targets[first_target:]
            for inner in range(ins):
                if inner:
                    lengths.extend(same_lengths)
                    targets.extend(same_targets)
                starts = [(c * ins + inner) * taps for c in channels]
                alike = {}  # type: dict[object, array[int]]  # rows that use the same taps
                for (_, down), (_, across) in places:
                    if (down, across) not in alike:
                        used = [y * taps_across + x for y in down for x in across]
                        row = [kernel[start + tap] for start in starts for tap in used]
                        alike[down, across] = array(code, row)
                    weights.extend(alike[down, across])
        return lengths, targets, weights
