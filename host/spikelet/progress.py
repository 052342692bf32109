"""A progress bar on standard error, if that is a terminal and the work takes a while."""

from typing import Any

from tqdm import tqdm


def bar(doing: str, iterable: Any = None, **options: Any) -> "tqdm[Any]":
    return tqdm(iterable, doing, disable=None, delay=1, mininterval=0.5, leave=False, **options)
