"""Learned state (.snnw): the weights of every plastic projection, by name.

Each carries a fingerprint of its wiring and scale, so the weights fit any network that has the
same plastic projections, whatever else has changed or been added.
"""

from .codec import Writer, checksum, seal, unseal
from .errors import SpikeletError
from .fixed import FINE_BITS, WEIGHT_MAX

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from .table import Projection

MAGIC = b"SNNW"
VERSION = 2


def fingerprint(projection: "Projection") -> int:
    scale = Writer()
    scale.real(projection.weight_scale)
    return checksum(projection.targets, checksum(projection.row_lengths, checksum(scale.data)))


def encode(learned: "list[Any]") -> bytes:
    """From each projection with its weights, and perhaps their remainders. Version 2 has those."""
    out = Writer()
    out.number(len(learned))
    version = VERSION if any(len(one) > 2 and any(one[2]) for one in learned) else 1
    for one in learned:
        out.text(one[0].name)
        out.number(fingerprint(one[0]))
        out.blob(bytes(one[1]))
        if version > 1:
            out.blob(bytes(one[2]) if len(one) > 2 else b"")
    return seal(out, MAGIC, version)


def decode(data: bytes, plastic: "list[Projection]", source: str) -> "dict[str, list[array[int]]]":
    """By name, the weights and any remainders, or an error if they belong to another network."""
    reader = unseal(data, MAGIC, VERSION, "learned state", source)
    marks, stored, half = {}, {}, 1 << FINE_BITS >> 1
    for _ in range(reader.number("the number of projections", 0, len(data))):
        name = reader.text("a projection's name")
        marks[name] = reader.number("a fingerprint", 0, 0xFFFFFFFF)
        stored[name] = [reader.packed("h", "weights", -WEIGHT_MAX, WEIGHT_MAX)]
        if data[4] > 1:
            stored[name].append(reader.packed("h", "remainders", -half, half - 1))
            if len(stored[name][1]) not in (0, len(stored[name][0])):
                raise reader.fail("the remainders do not match the weights")
    reader.finish()

    def misfit(name: str, problem: str) -> SpikeletError:
        message = '{}: projection "{}" {}, so this was learned by another network'
        return SpikeletError(message.format(source, name, problem))

    known = [projection for projection in plastic if projection.name in stored]
    if plastic and not known:
        raise misfit(plastic[0].name, "is missing")
    for projection in known:
        mark, weights = marks.pop(projection.name), stored[projection.name][0]
        if mark != fingerprint(projection) or len(weights) != len(projection.targets):
            raise misfit(projection.name, "has other wiring or another scale")
        low, high = projection.bounds or (0, 0)
        if len(weights) and not low <= min(weights) <= max(weights) <= high:
            raise misfit(projection.name, "has weights out of bounds")
    for name in marks:
        raise misfit(name, "is not plastic here")
    return stored
