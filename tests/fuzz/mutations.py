"""Ways to damage a file. Each takes a `random.Random`, so that a seed names a case."""

import math
from array import array

from spikelet_firmware.engines.python import Engine
from spikelet_firmware.machine import Machine
from spikelet_firmware.memory import EPOCH
from spikelet_shared import log, snn
from spikelet_shared.codec import Writer, seal
from spikelet_shared.table import PARAMETERS, VARIABLES

BODY = slice(10, -4)  # of a sealed file
EDGES = [sign * (1 << bits) + by for bits in range(32) for by in (-1, 0) for sign in (1, -1)]
REALS = [0.0, -1.0, 1e-30, 1e30, 1e-300, 1e300, math.nan, math.inf]
KINDS = ["about", "sight", "episode", "reward", "timing", "safety", "message", "telemetry"]
KEYS = "value path t forward right up cycles overruns worst_ms event text tick task box"
FACTS = [
    *("null", "true", "-1", "1e29", "1e999", "NaN", "9" * 400, "{}", "[]", "[[1,2,3]]", "[[1]]"),
    *('"=1+1"', r'"\ud800"', r'"\u0000"', '"</script>"', "[" * 950 + "]" * 950),
]


def scratch(data, rng):
    """Cut, flip, splice, blank or lengthen bytes, as a bad card or copy would."""
    at, other = rng.randrange(len(data)), rng.randrange(len(data))
    length = rng.choice((1, 2, 4, 16, 300))
    before, after = data[:at], data[at + length :]
    damaged = rng.choice(
        [
            before,
            before + bytes([data[at] ^ 1 << rng.randrange(8)]) + data[at + 1 :],
            before + rng.randbytes(length) + after,
            before + data[other : other + length] + after,
            before + data[other:],
            before + after,
            before + bytes(len(data) - at),
            data + data[:other],
        ]
    )
    return scratch(data, rng) if damaged == data else damaged


def reseal(original, body):
    """`body` under the header of `original`, with a valid length and CRC."""
    out = Writer()
    out.data += body
    return seal(out, original[:4], int.from_bytes(original[4:6], "little"))


def scratch_body(data, rng):
    return reseal(data, scratch(data[BODY], rng))


def other_number(value, rng):
    return rng.choice((value + 1, value - 1, -value, rng.randrange(6), rng.choice(EDGES)))


def alter_field(data, rng):
    """A table with one field changed, often to the very end of its range."""
    table = snn.decode(data)
    rules = [projection.stdp for projection in table.projections if projection.stdp]
    part = rng.choice([table, *(table.populations + table.projections + rules) * 3])
    if part in table.populations and rng.random() < 0.5:
        ranges = VARIABLES[part.model] + PARAMETERS[part.model]
        values, (_, low, high) = rng.choice(
            list(zip(part.initial + part.parameters, ranges, strict=True))
        )
        values[rng.randrange(len(values))] = rng.choice((low, high, low, high, low - 1, high + 1))
    else:
        name = rng.choice(sorted(vars(part).keys() - {"populations", "projections", "stdp"}))
        setattr(part, name, _altered(getattr(part, name), rng))
    return snn.encode(table)


def _altered(value, rng):
    match value:
        case bool():
            return not value
        case int():
            return other_number(value, rng)
        case float():
            return rng.choice(REALS)
        case str():
            return rng.choice(("", "a", "=é\n\0"))
        case array() if value and rng.random() < 0.8:
            at, width = rng.randrange(len(value)), value.itemsize
            number = rng.choice((value[at - 1], other_number(value[at], rng)))
            raw = (number % (1 << 8 * width)).to_bytes(width, "little")
            return value[:at] + array(value.typecode, raw) + value[at + 1 :]
        case array():
            return rng.choice((value[1:], value + value[:1]))
        case list() | tuple() if value:
            at = rng.randrange(len(value))
            return [*value[:at], _altered(value[at], rng), *value[at + 1 :]]
    return value


def wild_snapshot(table, rng, stray=False):
    """A state that no run need reach: each value within its range, or one `stray` outside."""
    machine = Machine(table, Engine)
    spans = [span for span in machine.memory.state if span.size]
    for span in rng.sample(spans, rng.randint(1, len(spans))):
        for i in range(span.size):
            span.view[i] = rng.choice((span.low, span.high, rng.randint(span.low, span.high)))
    for population in machine.populations:
        if rng.random() < 0.97:
            rows = [
                rng.sample(range(population.size), population.size) for _ in range(population.depth)
            ]
            population.history.view[:] = array("H", [i for row in rows for i in row])
        if rng.random() < 0.8:
            population.on.view[0] = 1
    if stray:
        span = rng.choice([span for span in spans if span.code == "i"])
        span.view[rng.randrange(span.size)] = rng.choice((span.low - 1, span.high + 1))
    out = Writer()
    out.number(rng.choice((0, 0, 1 << 11, 1 << 12, (1 << 30) - 1)))
    out.number(rng.choice((0, EPOCH - 5, rng.randrange(EPOCH))))
    for span in machine.memory.state:
        out.blob(bytes(span.view))  # as it is, with whatever is stale in the history
    return bytes(out.data)


def odd_note(rng):
    facts = ",".join(
        f'"{key}":{rng.choice(FACTS[: rng.choice((-1,) * 20 + (None,))])}' for key in KEYS.split()
    )
    kind = rng.choice([*KINDS, r"\ud800", "=", ""])
    return f'["{kind}",{{{facts}}}]'.encode()


def alter_entry(entries, rng):
    """A log's entries, with one changed, dropped, doubled or moved."""
    entries = list(entries)
    at = rng.randrange(len(entries))
    operation, arguments, result = entries[at]
    match rng.randrange(7):
        case 0:
            del entries[at]
        case 1:
            entries.insert(rng.randrange(len(entries)), entries[at])
        case _ if operation in (log.TABLE, log.LOAD):
            entries[at] = operation, scratch_body(arguments, rng), result
        case _ if operation >= log.TABLE:
            entries[at] = operation, scratch(arguments, rng), result
        case 2:
            entries[at] = rng.randrange(log.REWARD + 3), arguments, result
        case 3:
            entries[at] = operation, rng.choice((arguments[:-1], [*arguments, 0])), result
        case 4:
            entries[at] = operation, arguments, rng.choice(([], [-1], _altered(result, rng)))
        case _:
            entries[at] = operation, _altered(arguments, rng), result
    return entries
