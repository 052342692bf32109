"""Runs inside MicroPython 1.10, and stands in for what the brick has and this build lacks.

The compiler, the virtual machine and the built-in types are the real ones. Supplied here are
`open` (without seek), a few functions of `uos`, `ubinascii.crc32`, `sys.stdout`, `sys.stderr`, and
imports from files. A module runs when its first attribute is read; `import *` from it does not
work, and neither does setting its globals from outside. There is no `ffi`.
"""

import builtins
import sys

import js
import ubinascii
import ujson

BLOCK_BYTES = 1 << 15


def host(name, *given):
    errno, result = ujson.loads(js.exec("host(" + ujson.dumps([name, given]) + ")"))
    if errno:
        raise OSError(errno)
    return result


def base64(data):
    return ubinascii.b2a_base64(data).decode()


class File:
    def __init__(self, path, mode="r"):
        self.text = "b" not in mode
        self.descriptor = path if isinstance(path, int) else host("open", path, mode[0])

    def read(self, size=-1):
        data = b""
        while len(data) != size:
            wanted = BLOCK_BYTES if size < 0 else min(BLOCK_BYTES, size - len(data))
            block = host("read", self.descriptor, wanted)
            if not block:
                break
            data += ubinascii.a2b_base64(block)
        return data.decode() if self.text else data

    def write(self, data):
        return host("write", self.descriptor, base64(data))

    def flush(self):
        pass  # nothing is buffered

    def close(self):
        if self.descriptor is not None:
            host("close", self.descriptor)
        self.descriptor = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


class Extended:
    """A built-in module with more attributes."""

    def __init__(self, module, **more):
        self._module = module
        for name, value in more.items():
            setattr(self, name, value)

    def __getattr__(self, name):
        return getattr(self._module, name)


class Module:
    """A source file, entered in `sys.modules` beforehand because `import` cannot be hooked."""

    def __init__(self, name, path):
        self._name, self._path, self._globals = name, path, None

    def __getattr__(self, name):
        if self._globals is None:
            self._globals = {"__name__": self._name, "__file__": self._path}
            if self._path.endswith("/__init__.py"):
                self._globals["__path__"] = self._path.rsplit("/", 1)[0]
            execute(self._path, self._globals)
        if name in self._globals:
            return self._globals[name]
        if self._name + "." + name in sys.modules:
            return sys.modules[self._name + "." + name]
        raise AttributeError(name)


def execute(path, namespace):
    with File(path) as stream:
        source = stream.read()
    exec(compile(source, path, "exec"), namespace)


def forward(name):
    return lambda *given: host(name, *given)


def crc32(data, start=0):
    return host("crc32", base64(data), start)


def main():
    argv, search_path, modules = host("setting")
    sys.argv[:], sys.path[:] = argv, search_path
    for name, path in reversed(modules):
        sys.modules[name] = Module(name, path)
    functions = ("getcwd", "getenv", "listdir", "mkdir", "rename", "stat", "unlink")
    sys.modules["uos"] = Extended(None, **{name: forward(name) for name in functions})
    sys.modules["ubinascii"] = sys.modules["binascii"] = Extended(ubinascii, crc32=crc32)
    sys.modules["sys"] = Extended(sys, stdout=File(1), stderr=File(2))
    builtins.open = File
    try:
        execute(argv[0], {"__name__": "__main__", "__file__": argv[0]})
    except SystemExit as stop:
        status = stop.args[0] if stop.args else None
        if status is None or isinstance(status, int):
            return int(status or 0)
        File(2).write(str(status) + "\n")
        return 1
    except BaseException as error:
        js.exec("mpjsPrintStdout = (data) => require('fs').writeSync(2, data)")
        sys.print_exception(error)
        return 1
    return 0


host("exit", main())
