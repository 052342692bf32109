"""Checks that every key of a spec is known, every value is in range and every name exists."""

from ..models import MODELS
from ..spec import Spec, files
from ..spec.parts import Parts
from .agent import add_agent
from .ensembles import Ensembles
from .graphs import add_graphs, break_ties


def check(spec: Spec) -> Parts:
    """All files as one, with ensembles and connections as populations and projections."""
    for graph in spec.graphs:
        graph.settle()
    parameters = files.parameters(spec.chains)
    contents = {
        file: file.check(files.Contents, file.data, (), parameters) for *_, file in spec.chains
    }
    dt_ms = contents[files.owner(spec.chains, ("dt_ms",))].dt_ms
    seeds = [one.seed for file, one in contents.items() if "seed" in file.data]
    parts = Parts(spec.file, dt_ms, seeds[-1] if seeds else 0, MODELS)
    parts.parameters |= parameters
    ensembles = Ensembles(parts)
    imported = add_graphs(spec, parts)
    for file, one in contents.items():
        for name, keys in one.populations.items():
            parts.population(file, ("populations", name), name, keys)
        for name, keys in one.ensembles.items():
            ensembles.ensemble(file, name, keys)
        if one.agent is not None:
            add_agent(parts, file, one.agent)
    if not parts.populations:
        raise spec.file.error(("populations",), "this key is missing")
    for file, one in contents.items():
        for i, keys in enumerate(one.connections):
            ensembles.count(file, ("connections", i), keys)
    for file, one in contents.items():
        for i, keys in enumerate(one.projections):
            parts.projection(file, ("projections", i), keys)
        for i, keys in enumerate(one.connections):
            ensembles.connection(file, ("connections", i), keys)
    break_ties(parts, imported)
    return parts
