"""A drone's venv. Each release links to one in ~/spikelet/.venvs, named after its wheels."""

import hashlib
from collections.abc import Mapping

from .site import CheckFailed, Site, last_json, last_words
from .ssh import Remote
from .wheels import KERNELS, Computer

_IMPORTS = "import cv2, future, numpy, pymavlink, serial"

# A bundle's `setup`. The system's packages show through, because picamera2 comes only from apt.
SETUP = f"""#!/bin/sh
# setup: makes the venv that `launch` uses, from wheels/. It needs no network.
set -e
CDPATH= cd -P -- "$(dirname -- "$0")"
sha256sum --quiet -c WHEELSUMS
python3 -m venv --clear --system-site-packages "$(readlink -f venv)"
venv/bin/python -m pip --isolated --disable-pip-version-check --quiet install \\
    --no-index --no-deps --no-compile --no-cache-dir --ignore-installed wheels/*.whl
venv/bin/python -c '{_IMPORTS}'
"""

# A 32-bit Raspberry Pi OS often has a 64-bit kernel, so `uname` would mislead.
_PROBE = """
import importlib.util, json, platform, sys
arch = platform.machine()
if sys.maxsize < 2**32:
    arch = {"aarch64": "armv7l", "armv8l": "armv7l", "x86_64": "i686"}.get(arch, arch)
has = [name for name in ("cv2", "ensurepip") if importlib.util.find_spec(name)]
print(json.dumps([arch, sys.version_info[1], platform.libc_ver()[1], has]))
"""

_LINK = f"""
mkdir -p ../.venvs
ln -s "../../../.venvs/$2" "$1/venv"
[ ! -e "$1/venv/ready" ] || ! "$1/venv/bin/python" -c '{_IMPORTS}' || echo ready
"""

_SET_UP = """
tar -xmof - -C "$1"
"$1/setup"
rm -r "$1/wheels"
sync
touch "$1/venv/ready"
"""

PRUNE = """
for venv in ../.venvs/*; do
    for link in ../*/releases/*/venv; do [ ! "$link" -ef "$venv" ] || continue 2; done
    rm -rf "$venv"
done
"""


def probe(remote: Remote) -> Computer:
    """What the drone's computer is. One that lacks something is refused, with the cure."""
    facts = last_json(remote.run('python3 -c "$1"', _PROBE, check=False).out)
    if not isinstance(facts, list):
        raise CheckFailed(f"{remote.label}: no python3; {_apt('python3 python3-venv')}")
    arch, python, glibc, has = facts
    if arch not in KERNELS or python < 11 or not glibc:
        raise CheckFailed(
            f"{remote.label}: Python 3.{python} on {arch} will not do; use Raspberry Pi OS "
            f"Bookworm or later, or another Linux with glibc and Python 3.11 ({', '.join(KERNELS)})"
        )
    computer = Computer(arch, python, int(glibc.split(".")[1]))
    missing = [] if "ensurepip" in has else ["python3-venv"]
    if computer.apt_opencv and "cv2" not in has:
        missing += ["python3-numpy", "python3-opencv"]
    if missing:
        raise CheckFailed(f"{remote.label}: lacks {', '.join(missing)}; {_apt(' '.join(missing))}")
    return computer


def link(site: Site, folder: str, files: Mapping[str, bytes]) -> bool:
    """Point a release at its venv, and tell whether that is already there, and works."""
    name = hashlib.sha256(files["WHEELSUMS"]).hexdigest()[:12]
    return bool(site.run(_LINK, folder, name).out)


def set_up(site: Site, folder: str, archive_of_wheels: bytes) -> None:
    result = site.run(_SET_UP, folder, stdin=archive_of_wheels, check=False)
    if result.status:
        raise CheckFailed(
            f"{site} was left as it was, because its libraries could not be installed:\n"
            f"{last_words(result.out + result.err)}\nThey need about 400 MB of free disk."
        )


def _apt(packages: str) -> str:
    return f"run `sudo apt install {packages}` there"
