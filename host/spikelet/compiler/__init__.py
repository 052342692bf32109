"""Spec to table: `checking` checks it, `blueprint` makes the draws, and `tables` rounds them."""

import logging
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING

from spikelet_shared import files, snn
from spikelet_shared.errors import SpikeletError

from ..spec import Spec
from .blueprint import draw_up
from .checking import check
from .tables import quantise

if TYPE_CHECKING:
    from nir import NIRGraph

__all__ = ["check", "compile", "is_table", "load_spec", "quantise"]


def compile(net: "Spec | str | Path | NIRGraph", /, **parameters: float | str) -> bytes:
    """The table for a Spec, a spec file, a built-in network, or a NIR file or graph. A table's
    file is only checked.

    Keyword arguments replace the spec's named parameters, `dt_ms` or `seed`. A value that the
    table cannot hold accurately is named in a warning, through `logging`.
    """
    if not isinstance(net, str | Path) or not is_table(Path(net)):
        blueprint = draw_up(check(load_spec(net, **parameters)))
        table = quantise(blueprint)
        for doubt in blueprint.doubts():
            logging.getLogger("spikelet").warning("%s", doubt)
        return snn.encode(table)
    if parameters:
        raise SpikeletError(f"{net}: a table has no parameters to set; use its spec")
    data = files.read(str(net))
    snn.decode(data, str(net))
    return data


def load_spec(net: "Spec | str | Path | NIRGraph", /, **parameters: float | str) -> Spec:
    if isinstance(net, Spec):
        return deepcopy(net).set(**parameters) if parameters else net
    if isinstance(net, str | Path) and is_table(Path(net)):
        raise SpikeletError(f"{net}: this needs the spec, not the table that was made from it")
    return Spec.load(net, **parameters)


def is_table(path: Path) -> bool:
    """Files of our other binary formats count too, so that the table's loader refuses them."""
    try:
        with path.open("rb") as stream:
            return path.suffix == ".snn" or stream.read(3) == snn.MAGIC[:3]
    except OSError:
        return False
