"""Random networks and random handling of them, to hold engines against each other."""

from random import Random
from typing import Any

from spikelet_firmware.runtime import Network
from spikelet_shared import snn
from spikelet_shared.errors import SpikeletError

from ..compiler import check, quantise
from ..compiler.blueprint import draw_up
from ..models import MODELS
from ..models.base import Model, Neurons
from ..models.lif import Source
from ..spec import Spec


def random_table(seed: int) -> bytes:
    """Every model, synapse, rule and kind of plasticity turns up, often at its limits."""
    rng = Random(seed)
    while True:
        try:
            return snn.encode(quantise(draw_up(check(_random_spec(rng)))))
        except SpikeletError:
            continue  # the draw did not fit 31 bits


def exercise(net: Network, seed: int, steps: int = 40) -> None:
    """Drive, read, lesion and teach the network, with ordinary and with absurd inputs."""
    rng = Random(seed)
    populations, plastic = net.machine.populations, net.machine.plastic
    for _ in range(steps):
        population = rng.choice(populations)
        strength = rng.choice((0, 0.3, 1, 10, 30, 400, 1e9))
        match rng.randrange(14):
            case 0 | 1 | 2:
                net.inject(
                    population.name,
                    [strength * rng.uniform(-0.5, 1) for _ in range(population.size)],
                )
            case 3:
                net.inject(population.name, rng.choice((-1, 1)) * strength)
            case 4:
                net.first_spike(population.name, rng.randrange(30))
            case 5:
                net.count(population.name)
                net.voltages(population.name)
            case 6:
                net.lesion(population.name, rng.random() < 0.3)
            case 7 if plastic:
                name = rng.choice(plastic).name
                net.scale(
                    name, rng.choice((rng.uniform(0, 7.9), 0.9999)), source=rng.choice((0, None))
                )
                net.add(name, rng.uniform(-1, 1) * (strength or 1e-4), target=rng.choice((0, None)))
                net.learn(rng.random() < 0.8, name)
                net.weights(name)
            case 8 if rng.random() < 0.3:
                net.rest()
            case 9 if plastic:
                projection = rng.choice(plastic)
                errors = [
                    rng.uniform(-1, 1) * (strength or 1e-4) for _ in range(projection.target.size)
                ]
                net.correct(projection.name, errors, net.count(projection.source.name))
            case 10 | 11 if net.machine.eligible:
                name = net.machine.projections[rng.choice(net.machine.eligible)].name
                net.reward(rng.uniform(-1, 1) * (strength or 1e-4), rng.choice((name, None)))
            case 12:
                net.inject(population.name, {rng.randrange(population.size): strength})
        net.run(rng.randrange(12))


def _random_spec(rng: Random) -> Spec:
    dt_ms = rng.choice((1, 1, 0.5, 0.1))
    spec = Spec(dt_ms=dt_ms, seed=rng.randrange(1000))
    sizes: dict[str, int] = {}
    targets, silent = [], []
    for name in "abcd"[: rng.randint(1, 4)]:
        fitting = [m for m in MODELS.values() if m.runs_at(dt_ms) and (sizes or m is not Source)]
        models = [model for model in fitting for _ in range(model.SHARE)]
        keys = _random_population(rng, rng.choice(models))
        sizes[name] = rng.choice((1, 2, 3, 6, 8, 9, 18))
        spec.population(name, size=sizes[name], **keys)
        targets += [name] * (keys["model"] != "source")
        silent += [name] * (keys.get("v_threshold", 0) is None)
    for _ in range(rng.randrange(7)):
        source, target = rng.choice(list(sizes)), rng.choice(targets)
        rules: list[Any] = ["all", "others", {"probability": rng.random()}]
        if not max(sizes[source], sizes[target]) % min(sizes[source], sizes[target]):
            rules += ["blocks", {"cycle": rng.randrange(3)}]
        keys = _random_synapses(rng, rng.choice(list(sizes)))
        if source in silent and rng.random() < 0.9:
            keys |= {"graded": True, "delay_ms": 0, "stdp": None, "dopamine": None}
        spec.projection(source, target, connect=rng.choice(rules), **keys)
    return spec


def _random_population(rng: Random, model: type[Model]) -> dict[str, Any]:
    def spread(low: float, high: float) -> Any:
        drawn = {"uniform": [low, high]}, {"normal": [(low + high) / 2, (high - low) / 8]}
        return rng.choice(drawn) if rng.random() < 0.25 else rng.uniform(low, high)

    keys: dict[str, Any] = {"model": model.NAME}
    if issubclass(model, Neurons):
        noise = rng.choice((0, 0, 0, 0, 8, {"normal": [1, 4]}))
        keys |= {"bias": rng.choice((0, spread(0, 25))), "noise": noise}
    return keys | model.random_keys(rng, spread)


def _random_synapses(rng: Random, dopamine: str) -> dict[str, Any]:
    most = rng.choice((1, 10, 100, 390))
    tau = rng.uniform(0.5, rng.choice((40, 40, 40, 1500)))
    first = most * (1e-3 if tau % 1 < 0.25 else 1)  # weak weights keep remainders
    instant = "jump" if tau < 10 else "delta"
    keys: dict[str, Any] = {
        "weight": rng.choice((rng.uniform(-first, first), {"uniform": [-first / 2, first]})),
        "synapse": rng.choice((instant, {"exponential_ms": tau}, {"alpha_ms": tau})),
        "delay_ms": rng.choice((0, 0, rng.uniform(0, 6), {"uniform": [0, 4]})),
    }
    if rng.random() < 0.6:
        keys["bounds"] = [-most, most]
        if rng.random() < 0.8:
            keys["stdp"] = {
                "potentiation": most * rng.uniform(-0.1, 0.5) * rng.choice((1, 1, 1, 1e-4)),
                "depression": most * rng.uniform(-0.1, 0.5) * rng.choice((1, 1, 0)),
                "tau_plus_ms": rng.uniform(1, 40),
                "tau_minus_ms": rng.uniform(1, 40),
                "pairing": rng.choice(("all", "nearest")),
                "window_ms": rng.choice((None, 5)),
                "forget_ms": rng.choice((None, 6)),
                "soft_bounds": rng.random() < 0.2,
            }
            if rng.random() < 0.4:
                keys["stdp"]["eligibility_ms"] = rng.choice((0.7, 4, 30, 5000))
                keys["stdp"]["eligibility_limit"] = rng.choice((None, most / 10))
                amount = rng.choice((0.01, -3, {"uniform": [-1, 1]}))
                keys["dopamine"] = rng.choice((None, {"from": dopamine, "amount": amount}))
    return keys
