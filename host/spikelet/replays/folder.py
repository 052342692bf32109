"""A folder of logs as a suite of regression tests."""

import time
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from spikelet_shared.errors import SpikeletError

from ..files.inert import printable
from . import Check, passed
from .wording import describe


def find_logs(folder: Path) -> dict[str, Path]:
    """Every log under a folder, by its name within it."""
    if not folder.is_dir():
        raise SpikeletError(f"{folder}: there is no such folder")
    paths = sorted(path for path in folder.rglob("*.snnlog") if not path.is_dir())
    if not paths:
        raise SpikeletError(f"{folder}: it holds no .snnlog file; `sim --log` and `pull` make them")
    return {path.relative_to(folder).as_posix(): path for path in paths}


def run_case(check: Check, name: str, path: Path) -> dict[str, Any]:
    """A check's result with `log` and `seconds`. A log that cannot be replayed has an `error`."""
    start = time.perf_counter()
    try:
        result = check.run(path)
    except (SpikeletError, OSError) as error:
        result = {"identical": False, "ticks": 0, "diverged_at": None, "truncated": False}
        result["error"] = str(error)
    return {"log": printable(name), **result, "seconds": time.perf_counter() - start}


def account(case: dict[str, Any]) -> str:
    if "error" in case:
        return printable(f"Failed: {case['error']}")
    return printable(describe(case) + ("\nThe log was cut." if case["truncated"] else ""))


def summary(cases: list[dict[str, Any]]) -> dict[str, Any]:
    """The keys of a single replay, for all the `logs` together."""
    ticks = (case["diverged_at"] for case in cases)
    return {
        "identical": all(case["identical"] for case in cases),
        "ticks": sum(case["ticks"] for case in cases),
        "diverged_at": next((tick for tick in ticks if tick is not None), None),
        "truncated": any(case["truncated"] for case in cases),
        "failed": sum(not passed(case) for case in cases),
        "logs": cases,
    }


def junit(cases: list[dict[str, Any]]) -> bytes:
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        root,
        "testsuite",
        name="spikelet replay",
        tests=str(len(cases)),
        failures=str(summary(cases)["failed"]),
        errors="0",
        time=f"{sum(case['seconds'] for case in cases):.3f}",
    )
    for case in cases:
        test = ElementTree.SubElement(
            suite, "testcase", classname="replay", name=case["log"], time=f"{case['seconds']:.3f}"
        )
        text = account(case)
        if passed(case):
            ElementTree.SubElement(test, "system-out").text = text
        else:
            ElementTree.SubElement(test, "failure", message=text.partition("\n")[0]).text = text
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))
