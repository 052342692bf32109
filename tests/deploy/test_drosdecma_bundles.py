import json
import os
import subprocess
import sys
import sysconfig

import pytest

from spikelet_deploy import wheels


@pytest.mark.parametrize("task", ["cue-learning", "window-conflict", "obstacle-conflict"])
def test_the_bundle_passes_its_self_test(cli, monkeypatch, tmp_path, task):
    """Local libraries stand in for the wheels; `-S` hides an editable Spikelet."""
    monkeypatch.setattr(wheels, "fetch", lambda *_: {})
    made = cli("bundle", "drone", task, "-o", "bundle")
    assert made.status == 0, made.err
    test = subprocess.run(
        [sys.executable, "-S", tmp_path / "bundle/main.py", "data", "self-test"],
        env={**os.environ, "PYTHONPATH": sysconfig.get_path("platlib")},
        capture_output=True,
        text=True,
    )
    assert test.returncode == 0, test.stdout + test.stderr
    report = json.loads(test.stdout)
    assert report["state_hash"] == report["expected"]
    assert report["spikes"] > 0
