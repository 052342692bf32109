"""The second process's loop. It is imported there, while the first waits for its sensors."""

from array import array

import ffi

from spikelet_shared.codec import struct

from ... import system
from .jobs import HEAD, HEAD_BYTES
from .output import Output

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .jobs import Worker

_READABLE = 1


def serve(
    worker: "Worker", failures: "Any", jobs: "Any", text: "Any", replies: "Any", copy: str
) -> None:
    """Do the `jobs` and pass on the printed `text`, until the first process ends."""
    output = Output(open(1, "wb"), copy)  # noqa: SIM115
    system.never_wait(text.fileno())
    system.never_wait(replies.fileno())
    poll, piece = ffi.open("libc.so.6").func("i", "poll", "pii"), bytearray(4096)
    ends = array("h", [jobs.fileno(), 0, _READABLE, 0, text.fileno(), 0, _READABLE, 0])  # pollfds
    going = True
    while going:
        if not poll(ends, 2, 0):
            worker.sync()
            poll(ends, 2, -1)
        if ends[3]:
            head = jobs.read(HEAD_BYTES)
            going = len(head) == HEAD_BYTES
            if going:
                what, name_bytes, size = struct.unpack(HEAD, head)
                path, data = jobs.read(name_bytes).decode("utf-8"), jobs.read(size)
                if len(data) == size:  # a kill can cut a large job short
                    worker.do(what, path, data)
        count = text.readinto(piece)
        while count:
            output.write(bytes(piece[:count]))
            count = 0 if going else text.readinto(piece)
        if not going:
            worker.sync()
        while failures:
            try:
                replies.write((" " + system.json.dumps(failures.pop(0)) + "\n").encode("utf-8"))
            except OSError:
                pass  # the run was killed
