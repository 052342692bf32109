"""The log (.snnlog): a header, then CRC-chained records that each hold whole entries.

An entry is (operation, arguments, result). The arguments are what entered the network, and the
result is what came out. Both are lists of integers, except that some operations take bytes.
"""

from .codec import Writer, checksum, struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MAGIC = b"SNNL"
VERSION = 3
VISION = 3  # the built-in detectors' version; raise it when they come to see differently

# Operations that take integers.
RUN = 0  # ticks
FIRST_SPIKE = 1  # population, most ticks -> ticks run, neuron or -1
INJECT = 2  # population, then pairs of neuron and value
COUNT = 3  # population -> spikes per neuron
SCALE = 4  # projection, source or -1, target or -1, factor in Q12; on a table 2, 15 more bits
ADD = 5  # projection, source or -1, target or -1, amount; on a table 2, fine steps more
LESION = 6  # population, 0 or 1
LEARN = 7  # projection, 0 or 1
REST = 8
SEED = 9  # seed
VOLTAGES = 10  # population -> one per neuron
WEIGHTS = 11  # projection, source or -1, target or -1 -> one per synapse, see `fineness`
HASH = 12  # -> state hash, in two halves
END = 13  # the log was closed
CORRECT = 14  # projection, an error for each target, then pairs of source and activity
REWARD = 15  # projection or -1, amount, exponent: the value is amount * 2**exponent

# Operations that take bytes.
TABLE = 32  # always the first entry
SNAPSHOT = 33  # the whole state, when a log starts in the middle of a run
LOAD = 34  # learned state
NOTE = 35  # a JSON object from the task; the network never sees it
FRAME = 36  # an image that the task saw
STEP = 37  # a call of the agent, as the firmware's `learner` has it -> its choice, as one number

MAX_TICKS = 1000  # of one entry, so that a replay's time is bounded by its log's size


def write_entry(out: Writer, operation: int, arguments: "Any", result: "Any") -> None:
    out.number(operation)
    if operation >= TABLE:
        out.blob(arguments)
        if operation == STEP:
            out.number(result)
    else:
        out.numbers(arguments)
        out.numbers(result)


def record_head(size: int) -> bytes:
    """The length has a check of its own, which tells a damaged length from a cut file."""
    length = struct.pack("<I", size)
    return length + struct.pack("<H", checksum(length) & 0xFFFF)


def frame_record(payload: bytes, chain: int) -> "tuple[bytes, int]":
    """A record's bytes, and the CRC that the next one carries on from."""
    chain = checksum(payload, chain)
    return record_head(len(payload)) + payload + struct.pack("<I", chain), chain
