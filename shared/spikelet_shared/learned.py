"""Learned state (.snnw): the weights of every plastic projection, by name.

Each carries a fingerprint of its wiring and scale, so the weights fit any network that has the
same plastic projections, whatever else has changed.
"""

from .codec import Writer, checksum, seal, unseal
from .errors import SpikeletError
from .fixed import WEIGHT_MAX

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from .table import Projection

MAGIC = b"SNNW"
VERSION = 1


def fingerprint(projection: "Projection") -> int:
    scale = Writer()
    scale.real(projection.weight_scale)
    return checksum(projection.targets, checksum(projection.row_lengths, checksum(scale.data)))


def encode(learned: "list[tuple[Projection, Any]]") -> bytes:
    out = Writer()
    out.number(len(learned))
    for projection, weights in learned:
        out.text(projection.name)
        out.number(fingerprint(projection))
        out.blob(bytes(weights))
    return seal(out, MAGIC, VERSION)


def decode(data: bytes, plastic: "list[Projection]", source: str) -> "list[array[int]]":
    """The stored weights for each of `plastic`, or an error if they belong to another network."""
    reader = unseal(data, MAGIC, VERSION, "learned state", source)
    stored = {}
    for _ in range(reader.number("the number of projections", 0, len(data))):
        name = reader.text("a projection's name")
        mark = reader.number("a fingerprint", 0, 0xFFFFFFFF)
        stored[name] = (mark, reader.packed("h", "weights", -WEIGHT_MAX, WEIGHT_MAX))
    reader.finish()

    def misfit(name: str, problem: str) -> SpikeletError:
        message = '{}: projection "{}" {}, so this was learned by another network'
        return SpikeletError(message.format(source, name, problem))

    result = []
    for projection in plastic:
        if projection.name not in stored:
            raise misfit(projection.name, "is missing")
        mark, weights = stored.pop(projection.name)
        if mark != fingerprint(projection) or len(weights) != len(projection.targets):
            raise misfit(projection.name, "has other wiring or another scale")
        low, high = projection.bounds or (0, 0)
        if len(weights) and not low <= min(weights) <= max(weights) <= high:
            raise misfit(projection.name, "has weights out of bounds")
        result.append(weights)
    for name in stored:
        raise misfit(name, "is not plastic here")
    return result
