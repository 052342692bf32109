"""A progress bar on standard error, for work that turns out to take a while."""

from typing import Any

from tqdm import tqdm


def bar(description: str, iterable: Any = None, **options: Any) -> "tqdm[Any]":
    return tqdm(iterable, description, delay=1, mininterval=0.5, leave=False, **options)
