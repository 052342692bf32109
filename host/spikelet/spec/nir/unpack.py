"""A script that turns an HDF5 file on its standard input into nested dicts of arrays and strings.

It has a process to itself because some damaged files send the HDF5 library into an endless loop.
"""

import io
import pickle
import sys
from typing import Any

import h5py  # type: ignore[import-untyped]


def unpack(data: bytes, most_bytes: int) -> dict[str, Any]:
    top: dict[str, Any] = {}
    groups, total = [(h5py.File(io.BytesIO(data), "r"), top)], 0
    while groups:
        group, fields = groups.pop()
        for key in group:
            if not isinstance(group.get(key, getlink=True), h5py.HardLink):
                raise ValueError(f'"{key}" is a link')
            item = group[key]
            total += 4096 + getattr(item, "nbytes", 0)  # so groups that hold each other end too
            if total > most_bytes:
                raise ValueError(f"it unpacks to more than {most_bytes >> 20} MB")
            if isinstance(item, h5py.Group):
                groups.append((item, fields.setdefault(key, {})))
            elif item.external or item.is_virtual:
                raise ValueError(f'"{key}" is stored in another file')
            else:
                value = item[()]
                fields[key] = value.decode() if isinstance(value, bytes) else value
    return top


if __name__ == "__main__":
    try:
        sys.stdout.buffer.write(pickle.dumps(unpack(sys.stdin.buffer.read(), int(sys.argv[1]))))
    except Exception as error:  # h5py raises all kinds
        sys.exit(str(error))
