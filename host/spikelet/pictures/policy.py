"""An agent's choices, as a map."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from numpy.typing import NDArray

from ..logs.names import Names, Output, brief
from ..logs.policy import NOBODY, Axis
from .axes import given_or_new, literal

VEIL = (0.89, 0.9, 0.91, 0.85)
MOST_TICKS = 8


def policy_map(
    names: Names,
    output: Output,
    axes: Sequence[Axis],
    choices: NDArray[np.uint8],
    seen: NDArray[np.bool_],
    ax: Axes | None,
) -> Axes:
    """A motor's levels shade from blue to red. Other actions have no order."""
    (x, y), count = axes, len(output.levels)
    ax = given_or_new(ax, (6, 1.8 if x is y else 4))
    colours = colormaps["tab10" if count <= 10 else "turbo"].resampled(max(10, count))(range(count))
    if output.motor is not None:
        colours = colormaps["coolwarm"](np.linspace(0, 1, count))
    edges = _edges(x), [0, 1] if x is y else _edges(y)
    levels = np.where(choices == NOBODY, np.nan, choices)
    ax.pcolormesh(*edges, levels, cmap=ListedColormap(colours), vmin=-0.5, vmax=count - 0.5)
    ax.pcolormesh(*edges, np.where(seen, np.nan, 0), cmap=ListedColormap([VEIL]))
    for one, side in (x, ax.xaxis), (y, ax.yaxis):
        side.set_label_text(literal(one.name))
        if not one.even:
            places = range(0, len(one.points), -(-len(one.points) // MOST_TICKS))
            readings = [names.observations[one.observation].reading(one.points[i]) for i in places]
            side.set_ticks(
                places, [literal(r) if isinstance(r, str) else f"{r:g}" for r in readings]
            )
    ax.yaxis.set_visible(x is not y)
    keys = [
        Patch(color=colours[level], label=literal(brief(output.levels[level])))
        for level in np.unique(choices[choices != NOBODY])
    ]
    keys += [] if seen.all() else [Patch(color=VEIL, label="hardly seen")]
    title = literal(output.motor or "action")
    ax.legend(handles=keys, title=title, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _edges(axis: Axis) -> NDArray[np.float64]:
    places = axis.points if axis.even else np.arange(len(axis.points), dtype=float)
    half = (places[1] - places[0]) / 2 if axis.even else 0.5
    return np.append(places - half, places[-1] + half)
