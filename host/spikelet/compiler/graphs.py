"""Adds the NIR graphs among a spec's files to its parts."""

from ..models.lif import IntegrateAndFire, lif_scale
from ..spec import Spec
from ..spec.parts import Parts
from .blueprint import draw_up


def add_graphs(spec: Spec, parts: Parts) -> list[str]:
    """Returns the layers that fire only above their threshold, for `break_ties`."""
    if not spec.graphs:
        for *_, file in spec.chains:
            if file.data.get("plastic"):
                problem = "is for an included .nir file; give other projections their own bounds"
                raise file.error(("plastic",), problem)
        return []
    from ..spec.nir import layers, projections  # which take in h5py, so only when they are needed

    plastic = projections.plastic_tables(spec.chains)
    graphs = [layers.Layers(file, parts.dt_ms, plastic) for file in spec.graphs]
    projections.check_names(plastic, [keys["name"] for one in graphs for keys in one.projections])
    for one in graphs:
        one.add_to(parts)
    return [name for one in graphs for name in one.firing_above]


def break_ties(parts: Parts, names: list[str]) -> None:
    """NIR fires above its threshold, and a table at it, so one that v can equal is raised."""
    for cells in draw_up(parts).cells if names else ():
        if cells.name in names and isinstance(cells.keys, IntegrateAndFire):
            threshold, scale = cells.drawn("v_threshold"), lif_scale(cells)
            step = (threshold * scale % 1 == 0) / scale
            moved = {"v_threshold": threshold + step}
            if cells.keys.reset == "subtract":  # as much as before
                moved["v_reset"] = cells.drawn("v_reset") + step
            parts.populations[cells.name] = cells.keys.model_copy(update=moved)
