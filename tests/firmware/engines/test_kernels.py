"""The kernels' files. Those for macOS and Windows are only read here, never run."""

import os
import runpy
import subprocess
import sys
from pathlib import Path
from unittest.mock import MagicMock

import pytest

from firmware import build_kernels
from spikelet_firmware.engines import native

MACH_O = b"\xcf\xfa\xed\xfe"
HEADERS = {  # how each file starts: the format, the processor, and that it is a library
    "macos-arm64.dylib": MACH_O + bytes.fromhex("0c000001 00000000 06000000"),
    "macos-x86_64.dylib": MACH_O + bytes.fromhex("07000001 03000000 06000000"),
    "windows-x86_64.dll": b"PE\0\0\x64\x86",
}


@pytest.mark.parametrize("name", HEADERS)
def test_a_laptops_kernel_is_of_its_kind(name):
    data = Path(native.FOLDER, name).read_bytes()
    start = int.from_bytes(data[60:64], "little") if data.startswith(b"MZ") else 0
    assert data.startswith(HEADERS[name], start)
    assert b"spikelet_advance\0" in data and b"spikelet_has_wide\0" in data


@pytest.mark.parametrize(
    ("system", "name"),
    [
        ("darwin", "macos-arm64.dylib"),
        ("darwin", "macos-x86_64.dylib"),
        ("win32", "windows-x86_64.dll"),
    ],
)
def test_a_laptop_picks_its_kernel_and_tries_none_of_another_system(system, name, monkeypatch):
    def load(path):
        assert Path(path).suffix == Path(name).suffix
        if not Path(path).samefile(Path(native.FOLDER, name)):
            raise OSError("another processor's")
        return MagicMock()

    with monkeypatch.context() as patch:
        patch.setattr("ctypes.CDLL", load)
        patch.setattr(sys, "platform", system)
        loader = runpy.run_path(native.__file__, run_name=native.__name__ + ".again")
    assert loader["KERNEL"] == Path(name).stem


@pytest.mark.slow
@pytest.mark.parametrize("name", ["arm926.so", "macos-arm64.dylib", "windows-x86_64.dll"])
def test_a_kernel_that_needs_a_library_is_refused(name, tmp_path, monkeypatch, capfd):
    source = '#include "kernel.h"\nint absent(void);\nEXPORT int f(void) { return absent(); }\n'
    header = (build_kernels.NATIVE / "kernel.h").read_text()
    (tmp_path / "kernel.h").write_text("#include <stdint.h>\n" + header)
    (tmp_path / "kernel.c").write_text(source)
    (tmp_path / "structs.py").write_text((build_kernels.NATIVE / "structs.py").read_text())
    monkeypatch.setattr(build_kernels, "NATIVE", tmp_path)
    with pytest.raises(subprocess.CalledProcessError):
        build_kernels.build(name, *build_kernels.TARGETS[name])
    assert "undefined symbol" in capfd.readouterr().err
    assert os.listdir(tmp_path / "kernels") == []


def test_an_unknown_kernel_is_refused_with_the_choices():
    command = [sys.executable, build_kernels.__file__, "z80"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1 and 'no kernel "z80"; choose from: x86_64, ' in done.stderr
