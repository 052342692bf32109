"""PNG figures, drawn without a screen or pyplot's global state."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from .output import whole_file


@contextmanager
def figure(
    path: Path, title: str, rows: int = 1, columns: int = 1, **options: Any
) -> Iterator[Any]:
    """Yields the axes, as a flat array if there are several."""
    page = Figure((max(4.2 * columns, 6.5), 0.6 + 3.2 * rows), layout="constrained")
    page.suptitle(title)
    axes = page.subplots(rows, columns, squeeze=False, **options).ravel()
    yield axes if len(axes) > 1 else axes[0]
    for one in axes:
        one.spines[["top", "right"]].set_visible(False)
        if one.get_legend_handles_labels()[1]:
            one.legend(fontsize="small", frameon=False)
    with whole_file(path) as partial:
        page.savefig(partial, dpi=110, format="png")
