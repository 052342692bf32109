"""The host's tools on a system that is not POSIX, and with no terminal."""

import io
import subprocess
import sys

import pytest

from spikelet.progress import bar

# The standard modules that choose by `sys.platform` are imported before their means are hidden.
WITHOUT_POSIX = """
import asyncio, multiprocessing.connection, os, signal, subprocess, sys
for name in "fcntl grp pty pwd resource termios tty".split():
    sys.modules[name] = None
for name in "SIGALRM SIGHUP SIGKILL SIGPIPE SIGUSR1 SIGUSR2 alarm pthread_kill setitimer".split():
    delattr(signal, name)
for name in "O_DIRECTORY fchmod fork getloadavg killpg sched_getaffinity setsid statvfs".split():
    delattr(os, name)

from spikelet.cli import main
for command in sys.argv[1:]:
    try:
        main(command.split())
    except SystemExit as stop:
        assert not stop.code, command
"""
PATIENT = [f"--option=robot.{name}_s=30" for name in ("camera", "telemetry", "heartbeat", "task")]


def test_the_commands_need_nothing_that_windows_lacks(tmp_path):
    commands = [
        "compile bdm -o bdm.snn",
        "sim colour-match --episodes 1 --log run.snnlog",
        "replay run.snnlog",
        "report run.snnlog -o run.html",
        "bundle ev3 colour-match -o bundle",
        "sim window --mavlink --option=robot.run_s=0.2 " + " ".join(PATIENT),
    ]
    script = [sys.executable, "-c", WITHOUT_POSIX, *commands]
    done = subprocess.run(script, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "run.html").stat().st_size


@pytest.mark.parametrize("terminal", [True, False])
def test_a_progress_bar_goes_only_to_a_terminal(terminal, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    with bar("working", total=2) as shown:
        shown.refresh()
    assert ("working" in stream.getvalue()) == terminal
