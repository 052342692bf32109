"""The board's files, through a port whose MicroPython is at its prompt."""

from .bundle import CURRENT, Release, releases_of
from .port import Port

_TOOLS = """
import binascii, hashlib, os
def names(folder):
    try:
        return os.listdir(folder)
    except OSError:
        return []
def there(path):
    try:
        return os.stat(path)[0]
    except OSError:
        return 0
def digest(path):
    total = hashlib.sha256()
    with open(path, "rb") as f:
        while piece := f.read(1024):
            total.update(piece)
    return binascii.hexlify(total.digest()).decode()
def digests(path):
    if there(path) & 0x4000:
        return sum([digests(path + "/" + name) for name in names(path)], [])
    return [(path, digest(path))] if there(path) else []
def remove(path):
    if there(path) & 0x4000:
        for name in names(path):
            remove(path + "/" + name)
        os.rmdir(path)
    elif there(path):
        os.remove(path)
"""


class Flash:
    def __init__(self, port: Port) -> None:
        self.port = port
        port.reset()
        port.run(_TOOLS)

    def names(self, folder: str) -> list[str]:
        return sorted(self.port.value(f"names({folder!r})"))

    def digests(self, path: str) -> dict[str, str]:
        """The SHA-256 of this file, or of each below this folder."""
        return dict(self.port.value(f"digests({path!r})"))

    def read(self, path: str) -> bytes | None:
        return self.port.read(path) if self.port.value(f"there({path!r})") else None

    def make_folders(self, paths: list[str]) -> None:
        """Those that these files are in."""
        folders = {path[:i] for path in paths for i, mark in enumerate(path) if mark == "/"}
        self.port.run(f"for f in {sorted(folders)!r}:\n there(f) or os.mkdir(f)")

    def replace(self, path: str, data: bytes) -> None:
        """On littlefs, a power cut leaves the old file or the new."""
        self.port.write("spikelet/part", data)
        if self.port.read("spikelet/part") != data:
            raise self.port.failure(f"{path} was damaged on its way")
        self.port.run(f"os.rename('spikelet/part', {path!r})")

    def remove(self, path: str) -> None:
        self.port.run(f"remove({path!r})")

    def room(self) -> tuple[int, int]:
        """The free bytes, and those of a block."""
        block, _, _, free, *_ = self.port.value("os.statvfs(os.getcwd())")
        return free * block, block

    def releases(self) -> list[Release]:
        """The current one, and that before it."""
        try:
            return releases_of(self.read(CURRENT) or b"")
        except (SyntaxError, ValueError):
            return []
