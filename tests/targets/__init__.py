"""Tests on other interpreters and CPUs, which `make targets` installs."""

from pathlib import Path

import pytest

from spikelet import crosstest_targets


def interpreter(name) -> Path:
    """The executable. Without it the test is skipped, or in CI fails."""
    path = crosstest_targets.find(name)
    if path is None:
        stop = pytest.fail if crosstest_targets.all_required() else pytest.skip
        stop(f"{name} is missing; `make targets` installs it")
    return path
