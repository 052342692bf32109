import inspect
import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from spikelet.cli import main

# pytest-xdist already fills the cores. Each library reads its variable when it is first imported.
for library in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"):
    os.environ.setdefault(library, "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# `make quick` leaves out what is `slow`: tests that take several seconds, or need more than pip
# installs. These places are slow throughout. Elsewhere, write `@pytest.mark.slow`.
SLOW = [
    Path(__file__).parent / place
    for place in (
        *("deploy", "fuzz", "targets", "test_docs.py"),
        *(
            "firmware/circuits",
            "firmware/learner",
            "firmware/program",
            "firmware/robots",
            "firmware/tasks",
        ),
        *("firmware/vision", "firmware/engines/test_engines.py", "host/cli/test_commands.py"),
        *("host/bench", "host/papers", "host/reference", "host/report", "host/simulation"),
        *("host/worlds", "host/test_laptops.py", "host/replays/test_vision.py"),
        *("host/cli/test_detect.py", "host/cli/test_gate_setup.py"),
    )
]


@pytest.hookimpl(tryfirst=True)  # before `-m` selects
def pytest_collection_modifyitems(items):
    for item in items:
        emulated = "interpreter" in inspect.unwrap(item.function).__code__.co_names
        if emulated or any(item.path.is_relative_to(place) for place in SLOW):
            item.add_marker("slow")
    # The slowest tests start first, so that no worker is left alone with one at the end.
    items.sort(key=lambda item: item.path.name != "test_crosstest.py")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(call):
    """In CI a test that skips itself fails, since `make test` installs all that tests need.

    A `skipif` mark is for what cannot be installed; `make test` lists those.
    """
    report = yield
    if os.environ.get("CI") and report.skipped and not hasattr(report, "wasxfail"):
        marks = report.keywords.keys() & {"skip", "skipif"}
        if not (marks and call.when == "setup"):
            report.outcome, report.longrepr = "failed", f"in CI: {report.longrepr[2]}"
    return report


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run
