"""What a task prints."""

from spikelet_shared import files

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

OUTPUT_BYTES = 1 << 20  # beyond which the task's output keeps only its end


class Output:
    """Passes what the task prints on to its `screen`, and keeps a copy at `path`."""

    def __init__(self, screen: "Any", path: str) -> None:
        self._screen, self._path = screen, path
        own = "/proc/self/fd/{}".format(screen.fileno())
        there = files.exists(path) and files.exists(own)
        self._same = there and files.os.stat(own)[1:3] == files.os.stat(path)[1:3]

    def write(self, text: bytes) -> None:
        for chore in (self._keep,) if self._same else (self._screen.write, self._keep):
            try:
                chore(text)
            except OSError:
                pass  # a closed terminal or a full disk

    def _keep(self, text: bytes) -> None:
        if files.exists(self._path) and files.os.stat(self._path)[6] > OUTPUT_BYTES:
            with open(self._path, "rb") as stream:
                stream.seek(OUTPUT_BYTES - (OUTPUT_BYTES >> 4))
                text = stream.read() + text
            open(self._path, "wb").close()  # standard error appends to this very file
        with open(self._path, "ab") as stream:
            stream.write(text)
