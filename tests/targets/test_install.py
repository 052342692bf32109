"""Every installed target keeps the command line that the other tests rely on."""

import os
import subprocess

import pytest

from tests.targets import install, install_debs

SCRIPT = """
import sys
from package import part

try:
    import uos as os
except ImportError:
    import os

with open("in.txt") as stream:
    text = stream.read()
for _ in range(2):
    with open(sys.argv[1] + ".part", "w") as stream:
        stream.write(text + os.getenv("WORD") + part.MARK)
    os.rename(sys.argv[1] + ".part", sys.argv[1])
print(os.stat(sys.argv[1])[6])
sys.exit(3)
"""


@pytest.fixture(params=install.RECIPES)
def run(request, tmp_path):
    executable = install.TARGETS / "bin" / request.param
    if not executable.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("not installed; run `make targets`")

    def run(source, *arguments):
        (tmp_path / "script.py").write_text(source)
        library = str(tmp_path / "library")
        environment = {**os.environ, "WORD": "two", "MICROPYPATH": library, "PYTHONPATH": library}
        command = [executable, "-X", "heapsize=4M", "script.py", *arguments]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=120
        )

    return run


def test_a_script_sees_files_arguments_and_environment(run, tmp_path):
    package = tmp_path / "library/package"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text("MARK = '!'\n")
    (package / "part.py").write_text("from . import MARK\n")
    (tmp_path / "in.txt").write_text("one ")
    done = run(SCRIPT, tmp_path / "an output")
    assert (done.returncode, done.stdout, done.stderr) == (3, "8\n", "")
    assert (tmp_path / "an output").read_text() == "one two!"


def test_an_exception_is_a_failure(run):
    done = run("raise ValueError('on purpose')")
    assert done.returncode == 1
    assert "ValueError: on purpose" in done.stdout + done.stderr  # builds differ in which


@pytest.mark.skipif(not install.on_debian(), reason="needs apt")
@pytest.mark.parametrize(
    ("name", "sources"),
    [
        ("a.list", "deb file:/vendor stable main\ndeb file:/mirror/debian trixie main\n"),
        ("a.sources", "Types: deb\nURIs: file:/mirror/debian\nSuites: trixie\nComponents: main\n"),
    ],
)
def test_the_mirror_is_the_machines_own(name, sources, tmp_path, monkeypatch):
    (tmp_path / "sources.list.d").mkdir()
    (tmp_path / "sources.list.d" / name).write_text(sources)
    (tmp_path / "apt.conf").write_text(f'Dir::Etc "{tmp_path}";\n')
    monkeypatch.setenv("APT_CONFIG", str(tmp_path / "apt.conf"))
    assert install_debs.mirror() == "file:/mirror/debian"


def test_a_target_that_fails_its_probe_is_not_offered(tmp_path, monkeypatch):
    monkeypatch.setattr(install, "TARGETS", tmp_path)
    (tmp_path / "bin").mkdir()
    monkeypatch.setitem(install.RECIPES, "trial", install.Pip("import micropython"))
    assert install.install("trial") is None
    assert (tmp_path / "bin/trial").exists()
    monkeypatch.setitem(install.RECIPES, "trial", install.Pip("import absent"))
    assert "absent" in install.install("trial")
    assert not (tmp_path / "bin/trial").exists()
