"""Learned state (.snnw): the weights of every plastic projection, by name.

Each carries a fingerprint of its wiring and scale, so the weights fit any network that has the
same plastic projections, whatever else has changed or been added.
"""

from .codec import Writer, checksum, joined, sealed, unseal
from .errors import SpikeletError
from .fixed import FINE_BITS, WEIGHT_MAX

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from .codec import Chunks, Reader
    from .table import Projection

MAGIC = b"SNNW"
VERSION = 3


def fingerprint(projection: "Projection") -> int:
    scale = Writer()
    scale.real(projection.weight_scale)
    crc = checksum(projection.stored_scale or scale.data)
    return checksum(projection.targets, checksum(projection.row_lengths, crc))


def rows_of(learned: "list[Any]") -> "list[Any]":
    """From each projection with its weights, and perhaps their remainders: its name, and a row of
    its fingerprint and those."""
    return [(one[0].name, [fingerprint(one[0])] + list(one[1:])) for one in learned]


def chunks(rows: "list[Any]", agent: "Chunks | None" = None) -> "Iterator[bytes]":
    """A whole file. Version 2 has the remainders, and version 3 an agent's part."""
    out = Writer()
    out.number(len(rows))
    version = 3 if agent else 2 if any(len(row) > 2 and any(row[2]) for _, row in rows) else 1
    for name, row in rows:
        out.text(name)
        out.number(row[0])
        out.blob(bytes(row[1]))
        if version > 1:
            out.blob(bytes(row[2]) if len(row) > 2 else b"")
    size = len(out.data) + (agent.size if agent else 0)
    return sealed([[bytes(out.data)], agent or ()], size, MAGIC, version)


def encode(learned: "list[Any]", agent: "Chunks | None" = None) -> bytes:
    return joined(chunks(rows_of(learned), agent))


def read(data: bytes, source: str) -> "tuple[dict[str, list[Any]], Reader | None]":
    """Its rows, and a reader that stands at the agent's part, if it has one."""
    reader = unseal(data, MAGIC, VERSION, "learned state", source)
    rows, half = {}, 1 << FINE_BITS >> 1  # type: tuple[dict[str, list[Any]], int]
    for _ in range(reader.number("the number of projections", 0, len(data))):
        name = reader.text("a projection's name")
        row = []  # type: list[Any]
        rows[name] = row
        row.append(reader.number("a fingerprint", 0, 0xFFFFFFFF))
        row.append(reader.packed("h", "weights", -WEIGHT_MAX, WEIGHT_MAX))
        if data[4] > 1:
            row.append(reader.packed("h", "remainders", -half, half - 1))
            if len(row[2]) not in (0, len(row[1])):
                raise reader.fail("the remainders do not match the weights")
    if data[4] > 2:
        return rows, reader
    reader.finish()
    return rows, None


def check(rows: "dict[str, list[Any]]", plastic: "list[Projection]", source: str) -> None:
    """Refuse rows that belong to another network."""

    def misfit(name: str, problem: str) -> SpikeletError:
        message = '{}: projection "{}" {}, so this was learned by another network'
        return SpikeletError(message.format(source, name, problem))

    known = [projection for projection in plastic if projection.name in rows]
    if plastic and not known:
        raise misfit(plastic[0].name, "is missing")
    for projection in known:
        mark, weights = rows[projection.name][:2]
        if mark != fingerprint(projection) or len(weights) != len(projection.targets):
            raise misfit(projection.name, "has other wiring or another scale")
        low, high = projection.bounds or (0, 0)
        if len(weights) and not low <= min(weights) <= max(weights) <= high:
            raise misfit(projection.name, "has weights out of bounds")
    for name in set(rows) - set([projection.name for projection in known]):
        raise misfit(name, "is not plastic here")
