"""Puts the result of a check into words."""

from collections.abc import Iterator, Sequence
from typing import Any

from spikelet_firmware.machine import hash_text

SHOWN = 20  # decisions or readings; --json has more
VARIABLES_SHOWN = 5


def describe(result: dict[str, Any]) -> str:
    """The first line can stand alone."""
    lines: list[str] = []
    if "what_if" in result:
        lines += _what_if(result["what_if"], result["ticks"])
    if "against" in result:
        lines += _against(result["against"], result["engine"], result["ticks"])
    tick = result.get("log_diverged_at", result["diverged_at"])
    if tick is not None:
        lines.insert(0, _diverged(result, tick))
    elif not lines:
        lines.append(f"Identical: {result['ticks']:,} ticks on the {result['engine']} engine.")
    if sights := result.get("vision"):
        seen = [f"Vision: {len(sights['differing'])} of {sights['frames']} frames differ."]
        if not sights["exact"]:
            seen.append("  The log is of other detectors, so boxes were compared by their overlap.")
        seen += [f"  frame {s['frame']}: {s['then']}, now {s['now']}" for s in sights["differing"]]
        lines = seen + lines if sights["differing"] else lines + seen
    return "\n".join(lines)


def _diverged(verdict: dict[str, Any], tick: int) -> str:
    name, values = verdict["differing"], (verdict["recorded"], verdict["replayed"])
    moment = verdict.get("moment", {})
    then, now = moment.get("actions") or (_output(name, each) for each in values)
    return (
        f"Diverged: {name} differs at {_when(tick, moment)}. "
        f"The state last matched at tick {verdict['agreed_until']:,}.\n"
        f"  The log has {then}, and the {verdict['engine']} engine gives {now}."
    )


def _output(name: str, values: list[int]) -> str:
    if name.startswith("a decision") and len(values) == 2:
        return f"{_winner(None if values[1] < 0 else values[1])} after {values[0]:,} ticks"
    if name == "the state hash":
        return hash_text(values)
    return _numbers(values)


def _against(found: dict[str, Any], engine: str, ticks: int) -> Iterator[str]:
    both = f"the {engine} and {found['engine']} engines"
    if found["state"]:
        yield f"Diverged: {both} part at tick {found['diverged_at']:,}."
        yield from _state(found, f"on {engine}", f"on {found['engine']}")
    elif found["diverged_at"] is not None:
        yield f"Diverged: an output of {both} differs at tick {found['diverged_at']:,}."
    elif found["alone"]["identical"]:
        yield f"Identical: {both} agree at each of {ticks:,} ticks."
    else:
        yield _diverged(found["alone"], found["alone"]["diverged_at"])
        yield f"Run one tick at a time, {both} agree."


def _what_if(found: dict[str, Any], ticks: int) -> Iterator[str]:
    decisions, readings = found["decisions"], found["readings"]
    if found["diverged_at"] is None:
        yield f"Identical: the other network does the same for {ticks:,} ticks."
    else:
        yield (
            f"Changed: {len(decisions):,} of {found['decisions_made']:,} decisions differ, "
            f"{found['retimed']:,} more come at another tick, "
            f"and {found['readings_differing']:,} readings differ."
        )
    for row in decisions[:SHOWN]:
        then, now = row.get("actions") or (_winner(row["then"]), _winner(row["now"]))
        who = "it" if "actions" in row else f'"{row["population"]}"'
        yield f"  {_when(row['tick'], row.get('moment', {}))}: {who} chose {then}, and now {now}"
    if len(decisions) > SHOWN:
        yield f"  and {len(decisions) - SHOWN:,} more, which --json lists"
    for row in readings[: 0 if decisions else SHOWN]:
        then, now = _numbers(row["then"]), _numbers(row["now"])
        yield f'  tick {row["tick"]:,}: {row["reading"]} of "{row["of"]}": {then}, and now {now}'
    if decisions:
        yield (
            f"After the first, at tick {decisions[0]['tick']:,}, the recorded world no longer "
            "applies: its inputs and rewards answer what the robot did then."
        )
    elif readings:
        yield "Once the task acts on one of these readings, the recorded world no longer applies."
    if found["state"]:
        yield f"The two networks' states part at tick {found['state'][0]['tick']:,}."
        yield from _state(found, "then", "now")
    if any(row["now"] is None for row in decisions):
        yield (
            'Note: "nothing" means no spike for as long as the task waited in the log; '
            "given longer, the other network may still decide."
        )
    for caveat in found["caveats"]:
        yield f"Note: {caveat}."


def _state(found: dict[str, Any], first: str, second: str) -> Iterator[str]:
    for each in found["state"][:VARIABLES_SHOWN]:
        places = [f'{kind} "{each[kind]}"' for kind in ("projection", "population") if each[kind]]
        if each["neuron"] is not None:
            places.append(f"neuron {each['neuron']}")
        if each["synapse"]:
            places.append("synapse from {} to {}".format(*each["synapse"]))
        a, b = (f"{value:.9g}" if each["physical"] else value for value in each["values"])
        where = ", ".join(places) or "the network"
        yield f"  {where}: {each['variable']} is {a} {first} and {b} {second}"
    if found["state_differing"] > VARIABLES_SHOWN:
        yield f"  and {found['state_differing'] - VARIABLES_SHOWN:,} more at that tick"


def _when(tick: int, moment: dict[str, Any]) -> str:
    """As in: tick 1,240 (12.4 s, step 310; light 0.25)."""
    own = [f"{moment['seconds']:g} s"] if "seconds" in moment else []
    own += [f"step {moment['step']:,}"] if "step" in moment else []
    read = [
        f"{name} {f'{value:.4g}' if isinstance(value, float) else value or 'missing'}"
        for name, value in moment.get("readings", {}).items()
    ]
    told = "; ".join(", ".join(part) for part in (own, read) if part)
    return f"tick {tick:,}" + (f" ({told})" if told else "")


def _winner(neuron: int | None) -> str:
    return "nothing" if neuron is None else f"neuron {neuron}"


def _numbers(values: Sequence[float]) -> str:
    return "[" + ", ".join(f"{v:.9g}" for v in values[:8]) + (", ...]" if values[8:] else "]")
