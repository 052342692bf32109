"""A network's populations as boxes, from its inputs on the left, and its projections as arrows."""

from collections import Counter
from math import cos, sin, tau
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.transforms import offset_copy

from spikelet_firmware.machine import Machine
from spikelet_firmware.memory import PopulationState, ProjectionState

from ..logs.labels import model_title, sign
from .axes import given_or_new, literal

COLOURS = {"excitatory": "#c0392b", "inhibitory": "#2563c9", "mixed": "#66727f"}
HEADS = {"excitatory": "-|>", "inhibitory": "|-|,widthA=0,widthB=0.35", "mixed": "->"}
COLUMN = 3  # populations at most
Place = tuple[float, float]


def _columns(machine: Machine) -> list[list[PopulationState]]:
    """Each population stands one column after the first that reaches it."""
    projections = [
        projection
        for projection in machine.projections
        if projection.source is not projection.target
    ]
    fed = {projection.target for projection in projections}
    columns: list[list[PopulationState]] = []
    left = dict.fromkeys(machine.populations)
    while left:
        column, depth = (
            [population for population in left if population not in fed] or [next(iter(left))],
            0,
        )
        while column:
            if depth == len(columns):
                columns.append([])
            columns[depth] += column
            for population in column:
                del left[population]
            reached = [
                k.target for population in column for k in projections if k.source is population
            ]
            column, depth = (
                [population for population in dict.fromkeys(reached) if population in left],
                depth + 1,
            )
    return columns


def _layout(machine: Machine) -> tuple[dict[PopulationState, Place], float, float, bool]:
    """Places around (0, 0), in boxes; the width and height that they need; whether on a ring.

    Where columns would be crowded, a ring keeps the arrows clear of the boxes.
    """
    columns = _columns(machine)
    tallest = max(map(len, columns))
    if tallest <= COLUMN:
        places = {
            population: (x - (len(columns) - 1) / 2, (len(column) - 1) / 2 - y)
            for x, column in enumerate(columns)
            for y, population in enumerate(column)
        }
        return places, len(columns), tallest, False
    populations = [population for column in columns for population in column]
    radius, turn = 1 + len(populations) / 10, tau / len(populations)
    places = {
        g: (-radius * cos(i * turn), radius * sin(i * turn)) for i, g in enumerate(populations)
    }
    return places, 2 * radius + 1, 2 * radius + 1, True


def diagram(machine: Machine, ax: Axes | None) -> Axes:
    places, width, height, ring = _layout(machine)
    ax = given_or_new(ax, (min(max(5, 1.6 * width), 24), min(1.2 + height, 20)))
    boxes = {}
    for population, place in places.items():
        words = (
            f"{literal(population.name)}\n{population.size:,} {model_title(population.compiled)}"
        )
        box = {"boxstyle": "round,pad=0.4", "facecolor": "#f6f8fa", "edgecolor": "#1d2733"}
        text = ax.text(*place, words, ha="center", va="center", size=9, color="#1d2733", bbox=box)
        boxes[population] = text

    drawn: Counter[tuple[PopulationState, PopulationState]] = Counter()
    for projection in machine.projections:
        across = abs(places[projection.source][0] - places[projection.target][0])
        around = 0 if ring or across == 1 else 0.3  # the boxes in between
        _arrow(
            ax,
            projection,
            places,
            boxes,
            around + 0.15 * drawn[projection.source, projection.target],
        )
        drawn[projection.source, projection.target] += 1

    signs = {sign(projection) for projection in machine.projections}
    keys = [Line2D([], [], color=c, label=name) for name, c in COLOURS.items() if name in signs]
    if machine.plastic:
        keys.append(Line2D([], [], color="black", linestyle="--", label="plastic"))
    if keys:
        ax.legend(handles=keys, loc="lower center", ncols=4, frameon=False, fontsize="small")
    ax.set_xlim(-width / 2, width / 2)
    ax.set_ylim(-height / 2 - 0.4, height / 2 + 0.2)
    ax.set_axis_off()
    return ax


def _arrow(
    ax: Axes,
    projection: ProjectionState,
    places: dict[PopulationState, Place],
    boxes: dict[PopulationState, Any],
    bend: float,
) -> None:
    start, end, kind = places[projection.source], places[projection.target], sign(projection)
    style: dict[str, Any] = {
        "arrowstyle": HEADS[kind],
        "color": COLOURS[kind],
        "linestyle": "--" if projection.compiled.bounds else "-",
        "mutation_scale": 12,
        "linewidth": 1.2,
    }
    if (
        projection.source is projection.target
    ):  # a loop above the box, whose size is in points as the box's is
        left, right = (
            offset_copy(ax.transData, ax.figure.figure, x, 15, "points") for x in (-9, 9)
        )
        style["connectionstyle"] = f"arc3,rad={-1.3 - 2 * bend}"
        ax.annotate("", end, start, right, left, style)
        return
    # A box takes its size when it is drawn, so the arrows come after, and stop at its edge.
    style["patchA"], style["patchB"] = (
        boxes[population].get_bbox_patch() for population in (projection.source, projection.target)
    )
    style["connectionstyle"] = f"arc3,rad={0.12 + bend}"
    arrow = FancyArrowPatch(start, end, zorder=4, **style)
    ax.add_patch(arrow).set_in_layout(False)
