"""The libraries that a drone needs, fetched on the host so that its computer can be offline."""

import hashlib
import os
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from spikelet_shared.errors import SpikeletError
from spikelet_shared.files import explain

KERNELS = {
    "aarch64": ("aarch64",),
    "armv7l": ("armhf", "armhf-wide"),
    "x86_64": ("x86_64", "x86_64-wide"),
}


@dataclass(frozen=True)
class Computer:
    """What wheels must suit. The default is the 64-bit Raspberry Pi OS Bookworm."""

    arch: str = "aarch64"  # one of KERNELS
    python: int = 11  # 3.this
    glibc: int = 36  # 2.this

    def __str__(self) -> str:
        return f"Python 3.{self.python} on {self.arch}"

    @property
    def apt_opencv(self) -> bool:
        """There is no 32-bit wheel of OpenCV, so it and numpy have to be the system's."""
        return self.arch == "armv7l"


BOOKWORM = Computer()


def requirements(computer: Computer) -> list[str]:
    flight = ["dronekit==2.9.2", "future>=1", "pymavlink>=2.4.40", "pyserial>=3.5"]
    if computer.apt_opencv:
        return flight
    # apt's picamera2 is built for apt's numpy, which is 1 until Python 3.13.
    numpy = "numpy<2" if computer.python < 13 else "numpy>=2"
    return [*flight, numpy, "opencv-python-headless<4.12"]


def fetch(computer: Computer, say: Callable[[str], None]) -> dict[str, bytes]:
    """The whole set, by file name. It is kept, so only the first call needs a network."""
    tags = [f"manylinux_2_{minor}" for minor in range(computer.glibc, 16, -1)]
    arguments = [
        *("--only-binary=:all:", "--implementation=cp", f"--python-version=3.{computer.python}"),
        *(f"--platform={tag}_{computer.arch}" for tag in [*tags, "manylinux2014", "linux"]),
        *requirements(computer),
    ]
    digest = hashlib.sha256(" ".join(arguments).encode()).hexdigest()[:8]
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "spikelet", "wheels")
    folder = cache / f"{computer.arch}-3.{computer.python}-{digest}"
    try:
        if not any(folder.glob("*.whl")):
            say(f"Fetching wheels for {computer}, into {folder}")
            _download(computer, arguments, folder)
        return {path.name: path.read_bytes() for path in sorted(folder.glob("*.whl"))}
    except OSError as error:
        raise explain(str(folder), "write", error) from None


def _download(computer: Computer, arguments: list[str], folder: Path) -> None:
    """pip reads the user's own configuration. `folder` appears only when it is whole."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".fetch-", dir=folder.parent) as scratch:
        new = Path(scratch, "new")
        pip = [sys.executable, "-m", "pip", "download", "--disable-pip-version-check", "--quiet"]
        result = subprocess.run(
            [*pip, f"--dest={new}", *arguments], capture_output=True, text=True, errors="replace"
        )
        if result.returncode:
            cause = result.stderr.strip().rpartition("\n")[2]
            raise SpikeletError(
                f"pip could not fetch the wheels for {computer}: {cause}\n"
                "This computer needs its network the first time; see also `pip config list`."
            )
        try:
            new.rename(folder)
        except OSError:
            if not any(folder.glob("*.whl")):  # or else another deploy has just filled it
                raise
