"""A network as constant data: spikelet_network.c, as files/spikelet_network.h describes it."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from spikelet_deploy.plans import portable_plan
from spikelet_firmware.machine import SWEEP_TICKS, Machine
from spikelet_firmware.memory import WIDTHS, Span

from .names import agent_of

BUFFERS = {"i": 0, "H": 1, "h": 2}  # by the type of their values
CONSTANT, END = 3, 4
TYPES = {"i": "int32_t words", "H": "uint16_t shorts", "h": "int16_t weights"}
LONGEST_RUN = 65535
LINE = 16  # values

Place = tuple[int, int, int]  # a buffer, where in it, and how many values


def place(span: Span) -> Place:
    return BUFFERS[span.code], span.at, span.size


def array(declaration: str, values: Iterable[object]) -> str:
    """C has no empty arrays."""
    words = [str(value) for value in values] or ["0"]
    lines = (", ".join(words[at : at + LINE]) for at in range(0, len(words), LINE))
    return f"\n{declaration}[] = {{\n    " + ",\n    ".join(lines) + "\n};\n"


def ram_bytes(machine: Machine) -> int:
    return sum(size * WIDTHS[code] for code, size in _sizes(machine).items())


def data(machine: Machine) -> str:
    memory, agent = machine.memory, agent_of(machine)
    plan, sizes = portable_plan(memory), _sizes(machine)
    buffers = {code: np.zeros(size, code) for code, size in sizes.items()}
    for span in memory.spans:
        buffers[span.code][span.at : span.at + span.size] = span.view
    whole = [(BUFFERS[code], 0, size) for code, size in sizes.items()]
    transients = [span for one in machine.populations for span in one.transients]
    transients += [span for one in machine.projections for span in one.transients]
    plastic = [one for one in machine.named_projections if one.compiled.bounds]
    sides = [
        side for one in machine.projections if one.stdp for side in (one.stdp.pre, one.stdp.post)
    ]
    places, constants, _ = saved(machine)
    spans = {
        "whole": whole,
        "transient": map(place, transients),
        "switches": (place(one.learning) for one in plastic),
        "traces": (place(span) for side in sides for span in (side.values, side.times)),
        "saved": places,
    }
    lists: dict[str, Iterable[object]] = {
        "int32_t plan": plan,
        "uint16_t start": _packed(buffers.values()),
        "uint16_t rest": _packed(map(_at_rest, transients)),
        "float scales": _reals(one.compiled.current_scale for one in machine.populations),
        "int32_t forgetful": _forgetful(machine),
        "float turns": _reals(one.get("turn", 0) for one in agent.get("observations", ())),
        "float levels": _reals(_levels(agent)),
        "uint8_t constants": constants,
    }
    for name, each in spans.items():
        listed = [one for one in each if one[2]] + [(END, 0, 0)]
        lists[f"struct spikelet_span {name}"] = ("{{{}, {}, {}}}".format(*one) for one in listed)
    text = '/* The network, written by `spikelet export-c`. */\n#include "spikelet_network.h"\n\n'
    text += "".join(f"static {TYPES[code]}[{size}];\n" for code, size in sizes.items())
    text += "".join(array(f"static const {name}", values) for name, values in lists.items())
    fields = {name.split()[-1]: name.split()[-1] for name in (*TYPES.values(), *lists)}
    fields |= {"clock": str(machine.clock), "tie_breaker": str(memory.tie_breaker.at)}
    fields["has_agent"] = str(int(bool(agent)))
    members = "".join(f"    .{name} = {value},\n" for name, value in fields.items())
    return f"{text}\nconst struct spikelet_network spikelet_network = {{\n{members}}};\n"


def _sizes(machine: Machine) -> dict[str, int]:
    """Without vectors, the kernel reads nothing beyond a span."""
    spans = machine.memory.spans
    return {code: max([1] + [s.at + s.size for s in spans if s.code == code]) for code in BUFFERS}


def _at_rest(span: Span) -> Any:
    values = np.zeros(span.size, span.code)
    values[:] = 0 if span.start is None else span.start
    return values


def _packed(arrays: Iterable[Any]) -> list[int]:
    packed = []
    for values in arrays:
        kept = values != 0
        kept[1:-1] |= kept[:-2] & kept[2:]  # a lone zero costs less as a value
        edges = np.flatnonzero(np.diff(kept, prepend=False, append=False)).tolist()
        at = 0
        for first, end in [*zip(edges[::2], edges[1::2], strict=True), (len(values),) * 2]:
            while at < end:
                zeros = min(max(first - at, 0), LONGEST_RUN)
                count = min(end - at - zeros, LONGEST_RUN) if at + zeros >= first else 0
                packed += [
                    zeros,
                    count,
                    *values[at + zeros : at + zeros + count].view("<u2").tolist(),
                ]
                at += zeros + count
    return packed


def _reals(values: Iterable[float]) -> list[str]:
    return [f"{float(np.float32(value))!r}f" for value in values]


def _levels(agent: dict[str, Any]) -> list[float]:
    """For actions that are no numbers, their places."""
    actions = [i if isinstance(one, str) else one for i, one in enumerate(agent.get("actions", ()))]
    return [level for motor in agent.get("motors", ()) for level in motor["levels"]] or actions


def _forgetful(machine: Machine) -> list[int]:
    words = []
    for i, one in enumerate(machine.projections):
        if one.stdp and (ticks := one.stdp.compiled.forget):
            words += [i, -(-ticks // SWEEP_TICKS), len(one.compiled.weights), *one.compiled.weights]
    return [*words, -1]


def saved(machine: Machine) -> tuple[list[Place], bytes, bytes]:
    """The places that learned state is made of, its constant bytes, and a sample of the whole.

    The file is written twice, with other values in each span. What differs is where those stand.
    """
    spans: Sequence[Span] = [s for one in machine.plastic for s in (one.weights, one.remainders)]
    if machine.learner:
        spans = [*spans, *machine.learner.found, machine.learner.weights]
    views = [np.asarray(span.view).view(np.uint8) for span in spans if span.size]
    originals, samples = [view.copy() for view in views], []
    for byte in (1, 2):
        for view in views:
            view[:] = byte
        samples.append(machine.save())
    for view, original in zip(views, originals, strict=True):
        view[:] = original
    sample = samples[0][:-4]  # without its CRC
    differs = bytes(np.frombuffer(sample, np.uint8) != np.frombuffer(samples[1][:-4], np.uint8))
    places, constants, at = [], b"", 0
    for span in (span for span in spans if span.size):
        first = differs.index(1, at)
        places += [(CONSTANT, len(constants), first - at), place(span)]
        constants, at = constants + sample[at:first], first + span.size * WIDTHS[span.code]
    return (
        [*places, (CONSTANT, len(constants), len(sample) - at)],
        constants + sample[at:],
        samples[0],
    )
