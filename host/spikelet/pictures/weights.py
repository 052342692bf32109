"""A projection's weights as an image."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from spikelet_firmware.memory import ProjectionState

from ..logs.stepping import ends, weights
from .axes import given_or_new, literal

CELLS = 200  # along each side; beyond that, a cell is the mean of several neurons' synapses


def weight_image(projection: ProjectionState, ax: Axes | None) -> Axes:
    """Red excites and blue inhibits. Grey is where there is no synapse."""
    ax = given_or_new(ax, (5, 4))
    (sources, targets), values = ends(projection), weights(projection)
    rows, columns = min(projection.source.size, CELLS), min(projection.target.size, CELLS)
    cells = (
        sources * rows // projection.source.size * columns
        + targets * columns // projection.target.size
    )
    counts = np.bincount(cells, minlength=rows * columns)
    means = np.bincount(cells, values, rows * columns) / np.maximum(counts, 1)
    reach = float(np.abs(values).max(initial=0)) or 1.0
    excites, inhibits = (values > 0).any(), (values < 0).any()
    colours = "Reds" if not inhibits else "RdBu_r" if excites else "Blues_r"
    image = ax.imshow(
        np.where(counts > 0, means, np.nan).reshape(rows, columns),
        colormaps[colours].with_extremes(bad="0.8"),
        vmin=-reach if inhibits else 0,
        vmax=0 if inhibits and not excites else reach,
        aspect="auto",
        interpolation="nearest",
        extent=(-0.5, projection.target.size - 0.5, projection.source.size - 0.5, -0.5),
    )
    ax.figure.colorbar(image, ax=ax, label="weight")
    ax.set_title(literal(projection.name))
    ax.set_xlabel(f"to {literal(projection.target.name)}")
    ax.set_ylabel(f"from {literal(projection.source.name)}")
    ax.locator_params(integer=True, min_n_ticks=1)
    return ax
