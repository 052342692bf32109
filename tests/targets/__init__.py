"""Tests on other interpreters and CPUs, which `make targets` installs."""

from pathlib import Path

import pytest

from spikelet.crosstest import targets


def interpreter(name) -> Path:
    """The executable. Without it the test is skipped, or in CI fails."""
    path = targets.find(name)
    if path is None:
        stop = pytest.fail if targets.all_required() else pytest.skip
        stop(f"{name} is missing; `make targets` installs it")
    return path
