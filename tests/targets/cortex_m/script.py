"""Runs first on the emulated board when that stands for a command: it may read the host's files.

The host puts ARGUMENTS, FOLDER and PATH in front.
"""

# ruff: noqa: F821, UP

import io
import sys

import vfs
from hardware import host

OPEN, CLOSE, READ, LENGTH, EXIT = 1, 2, 6, 12, 0x20


def opened(path):
    path = path if path.startswith("/") else FOLDER + "/" + path
    return host(OPEN, path, 1, len(path.encode()))


class Host:
    def mount(self, *_):
        pass

    chdir = mount

    def stat(self, path):
        for mode, ending in ((0x4000, "/."), (0x8000, "")):
            file = opened(path + ending)
            if file >= 0:
                size = host(LENGTH, file, 0, 0)
                host(CLOSE, file, 0, 0)
                return (mode, 0, 0, 0, 0, 0, size, 0, 0, 0)
        raise OSError(2)

    def open(self, path, mode):
        data, file = bytearray(self.stat(path)[6]), opened(path)
        host(READ, file, data, len(data))
        host(CLOSE, file, 0, 0)
        return (io.BytesIO if "b" in mode else io.StringIO)(data)


vfs.mount(Host(), "/")
sys.argv[:], sys.path[:] = ARGUMENTS, PATH
with open(ARGUMENTS[0]) as source:
    exec(compile(source.read(), ARGUMENTS[0], "exec"), {"__name__": "__main__"})
host(EXIT, 0x20026, 0, 0)
