"""What is drawn against time."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from .axes import given_or_new, literal

LINES = 6  # voltages that are drawn unless they are chosen
LEGEND = 12  # the most lines that get one
THINNEST = 0.06  # band of a raster, as a share of all neurons
MARKS = 20_000  # more spikes than these go into a vector file as an image


class Trace(NamedTuple):
    name: str
    v: NDArray[np.float64]
    fired: NDArray[np.bool_] | None


def _against_time(ax: Axes, ticks: int, dt_ms: float) -> None:
    ax.set_xlim(-dt_ms / 2, max(ticks, 1) * dt_ms)
    ax.set_xlabel("time (ms)")
    ax.spines[["top", "right"]].set_visible(False)


def raster(spikes: dict[str, NDArray[np.bool_]], dt_ms: float, ax: Axes | None) -> Axes:
    """The first population is lowest. A small one gets a band tall enough for its name."""
    ax = given_or_new(ax)
    sizes = np.array([fired.shape[1] for fired in spikes.values()])
    heights = np.maximum(sizes, THINNEST * sizes.sum())
    edges = np.append(0, heights.cumsum()) - 0.5
    points = ax.bbox.height * 72 / ax.figure.dpi / heights.sum()  # for each unit of y
    for i, (name, fired) in enumerate(spikes.items()):
        ticks, neurons = fired.nonzero()
        pitch = heights[i] / sizes[i]
        ax.plot(
            ticks * dt_ms,
            edges[i] + (neurons + 0.5) * pitch,
            "|",
            color=f"C{i}",
            markersize=float(np.clip(0.8 * pitch * points, 1, 12)),
            label=literal(name),
            rasterized=len(ticks) > MARKS,
        )
        if i:
            ax.axhline(edges[i], color="0.85", linewidth=0.6)
    ax.set_ylim(edges[0], edges[-1])
    if len(spikes) == 1:
        ax.set_ylabel(f"neuron of {literal(name)}")
        ax.locator_params(axis="y", integer=True, min_n_ticks=1)
    else:
        ax.set_yticks(edges[:-1] + heights / 2, [literal(name) for name in spikes])
        ax.tick_params(axis="y", length=0)
    _against_time(ax, len(fired), dt_ms)
    return ax


def voltages(traces: list[Trace], dt_ms: float, ax: Axes | None) -> Axes:
    """v is already reset after a tick with a spike, so a dot on the tick before marks the spike."""
    ax = given_or_new(ax)
    for name, v, fired in traces:
        (line,) = ax.plot(np.arange(len(v)) * dt_ms, v, linewidth=1, label=literal(name))
        if fired is not None:
            before = np.maximum(np.flatnonzero(fired) - 1, 0)
            ax.plot(before * dt_ms, v[before], ".", color=line.get_color())
    ax.set_ylabel("v")
    if 0 < len(traces) <= LEGEND:
        ax.legend(fontsize="small", frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    _against_time(ax, max([len(trace.v) for trace in traces], default=0), dt_ms)
    return ax
