"""What does the work: each population is silenced, and each learning rule turned off, in turn."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from spikelet_firmware.runtime import Network

from .evidence import exceeds, with_interval
from .study import Lesion, Study, built

NOTHING = "nothing"


@dataclass(frozen=True)
class Cut:
    """What is taken away: populations, or a rule by its parameters, weights or operation."""

    name: str
    silenced: tuple[str, ...] = ()
    parameters: Mapping[str, float] = field(default_factory=dict)
    frozen: tuple[str, ...] = ()
    ignored: str = ""

    def network(self, name: str, seed: int, **parameters: float) -> Network:
        return self.applied(Network(built(name, **{**parameters, **self.parameters}), seed))

    def applied(self, net: Network) -> Network:
        for population in self.silenced:
            net.lesion(population)
        for projection in self.frozen:
            net.learn(False, projection)
        if self.ignored:
            setattr(net.machine, self.ignored, lambda *_: None)
        return net


INTACT = Cut(NOTHING)


def each_population(table: bytes) -> list[Cut]:
    """An ensemble's input is no population of its own."""
    names = [group.name for group in Network(table).machine.populations]
    return [Cut(name, (name,)) for name in names if not name.endswith(".in")]


def take_away(
    study: Study,
    cuts: Iterable[Cut],
    trial: Callable[[Cut, int], Sequence[float]],
    measures: Sequence[str],
    seeds: int,
) -> None:
    """Adds to the study's lesions. `trial` gives each of `measures`, where more is better."""
    cases = study.seeds(seeds, quick=1)
    runs = {
        cut.name: np.array(study.over(f"without {cut.name}", partial(trial, cut), cases), float).T
        for cut in (INTACT, *cuts)
    }
    for name, results in runs.items():
        for measure, these, intact in zip(measures, results, runs[NOTHING], strict=True):
            worse = exceeds(intact - these)
            study.lesions.append(Lesion(name, measure, with_interval(these, 2), worse))
