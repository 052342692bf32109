"""Arrays that a spec takes from NumPy's files: `weight = { file = "trained.npz", key = "fc1" }`."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from spikelet_shared import files, limits
from spikelet_shared.errors import SpikeletError

from ..files.text import suggest
from ..files.toml_file import Place, TomlFile

KEYS = ("file", "key", "transpose")
NAMES = ("name", "from", "to")
PARTS = ("populations", "projections", "ensembles", "connections")


def fill_in(file: TomlFile, folder: Path) -> None:
    """Put each array in the place of the table that names it."""
    for kind in PARTS:
        for name, keys in _items(file.data.get(kind)):
            fill_in_part(file, folder, (kind, name), keys)


def fill_in_part(file: TomlFile, folder: Path, place: Place, keys: Any) -> None:
    for key, value in keys.items() if isinstance(keys, dict) else ():
        if isinstance(value, dict) and "file" in value:
            try:
                keys[key] = _array(folder, value)
            except SpikeletError as error:
                raise file.error((*place, key), str(error)) from None
        elif isinstance(value, dict):
            keys[key] = dict(value)  # the caller's stays as it is
            fill_in_part(file, folder, (*place, key), keys[key])
        elif key not in NAMES and isinstance(value, str) and value.endswith((".npy", ".npz")):
            raise file.error((*place, key), f'write {{ file = "{value}" }}')


def _items(parts: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(parts, dict | list):
        yield from parts.items() if isinstance(parts, dict) else enumerate(parts)


def _array(folder: Path, keys: dict[str, Any]) -> Any:
    for key in keys:
        if key not in KEYS:
            raise SpikeletError(f'unknown key "{key}"{suggest(key, KEYS)}')
    if not isinstance(keys["file"], str | Path) or not isinstance(keys.get("key", ""), str):
        raise SpikeletError("file and key must be names, in quotes")
    if not isinstance(keys.get("transpose", False), bool):
        raise SpikeletError("transpose must be true or false")
    path = folder / keys["file"]
    data = files.read(str(path))
    try:
        array = _unpack(path, data, keys.get("key"))
    except SpikeletError:
        raise
    except Exception:  # numpy, zipfile and zlib raise all kinds
        array = None
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "fiub":
        cure = "save an array of real numbers with numpy.save or numpy.savez"
        raise SpikeletError(f"{path}: not a NumPy file of numbers, or a damaged one; {cure}")
    array = array.astype(np.uint8) if array.dtype.kind == "b" else array
    return array.T if keys.get("transpose") else array


def _unpack(path: Path, data: bytes, key: str | None) -> Any:
    loaded = np.load(io.BytesIO(data), allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        if key is not None:
            raise SpikeletError(f"{path}: holds just one array; leave out key")
        return loaded
    if key is None and len(loaded.files) == 1:
        key = loaded.files[0]
    if key not in loaded.files:
        problem = 'name one of its arrays with key = "..."' if key is None else f'no array "{key}"'
        raise SpikeletError(f"{path}: {problem}{suggest(key or '', loaded.files)}")
    if max(entry.file_size for entry in loaded.zip.infolist()) > limits.BINARY_BYTES:
        raise SpikeletError(f"{path}: unpacks to more than {limits.BINARY_BYTES >> 20} MB")
    return loaded[key]
