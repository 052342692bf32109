"""Connection rules, and their expansion into rows of targets.

Synapses are always numbered by source neuron, then by target neuron.
"""

from array import array

ALL = 0  # every source to every target
OTHERS = 1  # source i to every target but i
BLOCKS = 2  # each neuron of the smaller side to one run of neighbours on the larger side
CYCLE = 3  # m mod sources to (m + offset) mod targets, for every m on the larger side
LIST = 4  # no rule: the table holds the rows
KERNEL = 5  # the table holds a convolution and its kernel: see `convolution`


def count(rule: int, sources: int, targets: int) -> int:
    """How many synapses a rule makes."""
    if rule == ALL:
        return sources * targets
    if rule == OTHERS:
        return sources * targets - min(sources, targets)
    return max(sources, targets)


def in_order(lengths: "array[int]", rows: "array[int]") -> bool:
    """Whether each row's targets rise, so that a source and a target name one synapse."""
    start = 0
    for length in lengths:
        for at in range(start + 1, start + length):
            if rows[at] <= rows[at - 1]:
                return False
        start += length
    return True


def expand(rule: int, offset: int, sources: int, targets: int) -> "tuple[array[int], array[int]]":
    """The length of each source's row, and all rows' targets end to end."""
    lengths, rows = array("H"), array("H")
    larger = max(sources, targets)
    for i in range(sources):
        if rule == ALL:
            row = list(range(targets))
        elif rule == OTHERS:
            row = [j for j in range(targets) if j != i]
        elif rule == BLOCKS:
            first = i * targets // sources
            row = list(range(first, max(first + 1, (i + 1) * targets // sources)))
        else:
            row = sorted([(m + offset) % targets for m in range(i, larger, sources)])
        lengths.append(len(row))
        rows.extend(array("H", row))
    return lengths, rows
