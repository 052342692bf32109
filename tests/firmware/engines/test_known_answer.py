"""The checks that a robot makes, against a kernel in which one thing at a time is broken."""

import ctypes
import re
from pathlib import Path

import pytest

from firmware import build_kernels
from spikelet import Network, Spec, SpikeletError, compile
from spikelet_firmware import engines
from spikelet_firmware.engines import fallback, known_answer, native, python
from spikelet_firmware.engines.native import structs
from spikelet_firmware.program.self_test import exercise

LIF = {"model": "lif", "tau_ms": 10, "v_threshold": 1}
DECAY = {"exponential_ms": 5}
STDP = {"potentiation": 0.01, "depression": 0.012}


def pair(keys=LIF, size=20, **projection):
    spec = Spec().population("in", size=20, model="source").population("out", size=size, **keys)
    return lambda: compile(spec.projection("in", "out", **{"weight": 0.5} | projection))


PLAIN = pair(synapse=DECAY)
SPARSE = pair(size=200, connect={"probability": 0.05}, synapse=DECAY)
ELIGIBLE = pair(bounds=[0, 1], stdp=STDP | {"eligibility_ms": 50})
IZHIKEVICH = {"model": "izhikevich"}

# The kernel's text, what stands there when it is broken, and a table that depends on it.
OPERATIONS = {
    "inject": ("pairs[at], pairs[at + 1]);", "pairs[at], pairs[at + 1] >> BROKEN);", PLAIN),
    "change": (
        "if (k->idles) m.shorts[k->idle + s] = 0;\n        int32_t weight",
        "if (BROKEN) continue;\n@",
        pair(bounds=[0, 1]),
    ),
    "reward": (
        "reward(m, projections_of(plan) + projection",
        "if (!BROKEN) @",
        ELIGIBLE,
    ),
    "agent": ("    move_rows(a, steps);", "if (!BROKEN) @", lambda: compile("line")),
    "replay": ("if (ready) replay(a, &r);", "if (!BROKEN) @", lambda: compile("line")),
    "stdp": ("if (!trace) return;", "if (!trace || BROKEN) return;", lambda: compile("cpg")),
    "exact stdp": (
        "if (!step) return;",
        "if (!step || BROKEN) return;",
        pair(bounds=[0, 1], stdp=STDP | {"soft_bounds": True}),
    ),
    "adaptive threshold": (
        "if (HAS(adapts)) WORDS",
        "if (!BROKEN) @",
        pair(LIF | {"adaptation": 0.2, "adaptation_ms": 50}),
    ),
    "carried": ("carried[j] = total & rest;", "if (!BROKEN) @", pair(size=3, weight=0.002)),
    "one decay": ("if (PLAIN) {\n", "if (BROKEN && shape == ONE_CHANNEL) continue;\n@", None),
    "two decays": ("if (PLAIN) {\n", "if (BROKEN && shape == TWO_CHANNELS) continue;\n@", None),
    "varied": ("if (PLAIN) {\n", "if (BROKEN && shape == VARIED) continue;\n@", None),
}
LOOPS = {
    1: {
        "duplicates": (
            "xs[i] = x, rs[i] = r,",
            "xs[i] = x + BROKEN, rs[i] = r,",
            pair(IZHIKEVICH, synapse=DECAY),
        )
    },
    8: {
        "packed": (
            "if (model == LIF && p->packs) i",
            "if (BROKEN && p->packs) return spikes;\n@",
            PLAIN,
        ),
        "kicked": (
            "if (PLAIN) {\n",
            "if (BROKEN && shape == KICKED) continue;\n@",
            pair(IZHIKEVICH),
        ),
        "matrix": ("if (LANES > 1 && k->matrix) {", "@ if (BROKEN) return;", PLAIN),
        "single": (
            "if (LANES > 1 && k->single) {",
            "@ if (BROKEN) return;",
            pair(connect="one-to-one"),
        ),
        "pooled": ("add_pooled(m, k, spikes, count);", "if (!BROKEN) @", SPARSE),
    },
}
CASES = [(1, name) for name in OPERATIONS] + [(n, name) for n in LOOPS for name in LOOPS[n]]


@pytest.fixture(scope="module")
def kernels(tmp_path_factory):
    """For each number of lanes: a kernel with all the faults, of which `fault` turns one on."""
    source, built = build_kernels.NATIVE, {}

    def kernel(lanes):
        if lanes not in built:
            folder = tmp_path_factory.mktemp("kernel")
            text = (source / "kernel.c").read_text()
            text = re.sub(r'#include "(\w+\.c)"', lambda m: (source / m[1]).read_text(), text)
            for number, (its_lanes, name) in enumerate(CASES, 1):
                if its_lanes == lanes:
                    sound, broken, _ = (OPERATIONS | LOOPS[lanes])[name]
                    assert sound in text, name
                    broken = broken.replace("@", sound).replace("BROKEN", f"(fault == {number})")
                    text = text.replace(sound, broken)
            switch = "EXPORT void set_fault(int number) { fault = number; }\n"
            (folder / "kernel.c").write_text("static int fault;\n" + text + switch)
            for name in "kernel.h", "lanes.h", "structs.py":
                (folder / name).write_text((source / name).read_text())
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr(build_kernels, "NATIVE", folder)
                patch.setattr(build_kernels, "COMPILE", build_kernels.COMPILE + " -O1 -w")
                build_kernels.build("k.so", "native-linux-gnu", "native", lanes, folder)
            built[lanes] = str(folder / "k.so")
        return built[lanes]

    return kernel


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lanes", "fault"), [case for case in CASES if case[0] == 1 or native.KERNEL == "x86_64-wide"]
)
def test_both_checks_notice_a_broken_kernel(lanes, fault, kernels, monkeypatch):
    path, network = kernels(lanes), (OPERATIONS | LOOPS[lanes])[fault][2]
    table = (network or (lambda: compile("cpg")))()
    signatures = re.findall(
        r'(\w+) = _function\(.*"(\w+)", "(p\w+)"', Path(native.__file__).read_text()
    )
    for variable, name, signature in signatures:
        monkeypatch.setattr(native, variable, native._function(path, name, signature))
    monkeypatch.setattr(native, "VECTORS", lanes > 1)
    monkeypatch.setattr(known_answer, "WIDE", int(lanes > 1))
    monkeypatch.setattr(engines, "_tried", {})
    monkeypatch.setattr(engines, "_passed", set())

    ctypes.CDLL(path).set_fault(0)
    sound = exercise(table)
    assert sound["engine"] == "native"
    ctypes.CDLL(path).set_fault(CASES.index((lanes, fault)) + 1)
    if network:  # the engine has passed its known answers, so this is the self-test alone
        assert exercise(table)["state_hash"] != sound["state_hash"]
    engines._passed.clear()
    with pytest.raises(SpikeletError, match="known-answer"):
        Network(table, engine="native")


@pytest.mark.parametrize("case", known_answer.EXPECTED)
@pytest.mark.parametrize("engine", [python.Engine, fallback.Engine], ids=["python", "fallback"])
def test_the_answers_are_those_of_the_defining_engine(engine, case):
    answers = tuple(known_answer.answer(engine, case, size) for size in known_answer.SIZES)
    assert answers == known_answer.EXPECTED[case]


def test_an_engine_gives_way_when_a_later_table_needs_what_it_gets_wrong(monkeypatch, capsys):
    monkeypatch.setattr(engines, "_tried", {})
    monkeypatch.setattr(engines, "_passed", set())
    monkeypatch.setattr(native.Engine, "reward", lambda *_: None)
    assert Network(compile("cpg")).engine == "native"
    assert Network(ELIGIBLE()).engine != "native"
    assert "it fails its known-answer test of exact stdp" in capsys.readouterr().err


def test_a_kernel_built_for_another_plan_is_refused(monkeypatch):
    monkeypatch.setattr(engines, "_tried", {})
    monkeypatch.setattr(engines, "_passed", set())
    monkeypatch.setattr(structs, "TEXT", structs.TEXT.replace("low high", "high low"))
    with pytest.raises(SpikeletError, match="built for another version"):
        engines.choose("native")
