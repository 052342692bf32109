"""A network's populations as boxes, from its inputs on the left, and its projections as arrows."""

from collections import Counter
from math import cos, sin, tau
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.transforms import offset_copy

from spikelet_firmware.machine import Machine
from spikelet_firmware.memory import Group, Link

from ..logs.labels import model_title, sign
from .axes import given_or_new, literal

COLOURS = {"excitatory": "#c0392b", "inhibitory": "#2563c9", "mixed": "#66727f"}
HEADS = {"excitatory": "-|>", "inhibitory": "|-|,widthA=0,widthB=0.35", "mixed": "->"}
COLUMN = 3  # populations at most
Place = tuple[float, float]


def _columns(machine: Machine) -> list[list[Group]]:
    """Each population stands one column after the first that reaches it."""
    links = [link for link in machine.links if link.source is not link.target]
    fed = {link.target for link in links}
    columns: list[list[Group]] = []
    left = dict.fromkeys(machine.groups)
    while left:
        column, depth = [group for group in left if group not in fed] or [next(iter(left))], 0
        while column:
            if depth == len(columns):
                columns.append([])
            columns[depth] += column
            for group in column:
                del left[group]
            reached = [k.target for group in column for k in links if k.source is group]
            column, depth = [group for group in dict.fromkeys(reached) if group in left], depth + 1
    return columns


def _layout(machine: Machine) -> tuple[dict[Group, Place], float, float, bool]:
    """Places around (0, 0), in boxes; the width and height that they need; whether on a ring.

    Where columns would be crowded, a ring keeps the arrows clear of the boxes.
    """
    columns = _columns(machine)
    tallest = max(map(len, columns))
    if tallest <= COLUMN:
        places = {
            group: (x - (len(columns) - 1) / 2, (len(column) - 1) / 2 - y)
            for x, column in enumerate(columns)
            for y, group in enumerate(column)
        }
        return places, len(columns), tallest, False
    groups = [group for column in columns for group in column]
    radius, turn = 1 + len(groups) / 10, tau / len(groups)
    places = {g: (-radius * cos(i * turn), radius * sin(i * turn)) for i, g in enumerate(groups)}
    return places, 2 * radius + 1, 2 * radius + 1, True


def diagram(machine: Machine, ax: Axes | None) -> Axes:
    places, width, height, ring = _layout(machine)
    ax = given_or_new(ax, (min(max(5, 1.6 * width), 24), min(1.2 + height, 20)))
    boxes = {}
    for group, place in places.items():
        words = f"{literal(group.name)}\n{group.size:,} {model_title(group.population)}"
        box = {"boxstyle": "round,pad=0.4", "facecolor": "#f6f8fa", "edgecolor": "#1d2733"}
        text = ax.text(*place, words, ha="center", va="center", size=9, color="#1d2733", bbox=box)
        boxes[group] = text

    drawn: Counter[tuple[Group, Group]] = Counter()
    for link in machine.links:
        across = abs(places[link.source][0] - places[link.target][0])
        around = 0 if ring or across == 1 else 0.3  # the boxes in between
        _arrow(ax, link, places, boxes, around + 0.15 * drawn[link.source, link.target])
        drawn[link.source, link.target] += 1

    signs = {sign(link) for link in machine.links}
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
    ax: Axes, link: Link, places: dict[Group, Place], boxes: dict[Group, Any], bend: float
) -> None:
    start, end, kind = places[link.source], places[link.target], sign(link)
    style: dict[str, Any] = {
        "arrowstyle": HEADS[kind],
        "color": COLOURS[kind],
        "linestyle": "--" if link.projection.bounds else "-",
        "mutation_scale": 12,
        "linewidth": 1.2,
    }
    if link.source is link.target:  # a loop above the box, whose size is in points as the box's is
        left, right = (
            offset_copy(ax.transData, ax.figure.figure, x, 15, "points") for x in (-9, 9)
        )
        style["connectionstyle"] = f"arc3,rad={-1.3 - 2 * bend}"
        ax.annotate("", end, start, right, left, style)
        return
    # A box takes its size when it is drawn, so the arrows come after, and stop at its edge.
    style["patchA"], style["patchB"] = (
        boxes[group].get_bbox_patch() for group in (link.source, link.target)
    )
    style["connectionstyle"] = f"arc3,rad={0.12 + bend}"
    arrow = FancyArrowPatch(start, end, zorder=4, **style)
    ax.add_patch(arrow).set_in_layout(False)
