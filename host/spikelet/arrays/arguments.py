"""Turns what people pass into what the runtime takes, or says what to pass instead."""

import json
import os
import reprlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikelet_shared.errors import SpikeletError


def wrong(what: str, wanted: str, value: object, cure: str = "") -> SpikeletError:
    shape = getattr(value, "shape", None)
    shown = f"an array of shape {tuple(shape)}" if shape else reprlib.repr(value)
    return SpikeletError(f"{what} is {shown}, but must be {wanted}{cure and '; '}{cure}")


def numbers(value: Any, what: str) -> NDArray[Any]:
    """An array of float32 or float64, which has no NaN."""
    try:
        given = list(value) if isinstance(value, Iterator) else value
        array = np.asarray(given.toarray() if hasattr(given, "toarray") else given)
        if array.dtype.kind == "O":  # fractions, decimals and huge integers, but not None or text
            array = np.array([float(+each) for each in array.flat]).reshape(array.shape)
    except (TypeError, ValueError, OverflowError):
        raise wrong(what, "a number, or an array of numbers", value) from None
    except RuntimeError as error:  # a tensor with a gradient, whose message gives the cure
        raise SpikeletError(f"{what}: {error}") from None
    if array.dtype.kind not in "biuf":
        raise SpikeletError(f"{what} must be made of real numbers, not {reprlib.repr(value)}")
    if array.dtype != np.float32 and array.dtype != np.float64:
        array = array.astype(np.float32 if array.itemsize <= 2 else np.float64)
    if array.size and (least := array.min()) != least:
        raise SpikeletError(f"{what} has a value that is not a number (NaN)")
    return array


def number(value: Any, what: str, cure: str = "") -> float:
    if (isinstance(value, float) and value == value) or (type(value) is int and abs(value) < 1e18):
        return float(value)
    array = numbers(value, what)
    if array.size != 1:
        raise wrong(what, "one number", value, cure)
    return float(array.item())


def whole(value: Any, what: str, cure: str = "") -> int:
    """0 or more. A float will do if it is whole but for rounding, as 0.3 / 0.1 is."""
    if type(value) is int and value >= 0:
        return value
    try:
        real = number(value, what)
    except SpikeletError:
        real = -1.0
    if not 0 <= real < np.inf or abs(real - round(real)) > 1e-6:
        raise wrong(what, "a whole number from 0", value, cure)
    return round(real)


def flag(value: Any, what: str, cure: str) -> bool:
    if not isinstance(value, int | float | np.bool_ | np.number):
        raise wrong(what, "True or False", value, cure)
    return bool(value)


def file_name(value: Any) -> str:
    try:
        name = os.fsdecode(value)
    except TypeError:
        raise wrong("the path", "a file's name, as a str or a Path", value) from None
    if "\0" in name:
        raise wrong("the path", "a file's name", value, "write the data to a file first")
    return name


def plain(facts: Any, what: str) -> dict[str, Any]:
    """Facts as JSON can hold them: arrays become lists, and paths text."""

    def simpler(value: Any) -> Any:
        if hasattr(value, "tolist"):
            return value.tolist()
        if isinstance(value, os.PathLike):
            return os.fsdecode(value)
        if isinstance(value, set | frozenset | range):
            return list(value)
        raise wrong(f"a value in {what}", "a number, text, a list or a dict", value)

    if not isinstance(facts, dict):
        raise wrong(what, "a dict", facts)
    try:
        return dict(json.loads(json.dumps(facts, default=simpler)))
    except (TypeError, ValueError, RecursionError) as error:
        raise SpikeletError(f"{what} cannot be logged as JSON: {error}") from None
