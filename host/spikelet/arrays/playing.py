"""Carries out a script. `_call_by_call` defines the result, and the kernel matches each bit."""

from collections.abc import Callable

import numpy as np

from spikelet_shared import log

from .checked import CheckedNetwork
from .kernel import Kernel
from .script import Feed, Script


def play(net: CheckedNetwork, script: Script, kernel: Kernel | None) -> None:
    """A log must hear each change of input, so then the kernel runs only between the changes."""
    machine, hooked, done = net.machine, net.machine.hook, 0
    at_once = kernel is not None and net.recorder is None and script.ticks > 0
    advance = hooked or machine.engine.advance
    player = kernel.player(script, at_once) if kernel else _tick_by_tick(advance, script)

    def hook(clock: int, ticks: int, _watched: int) -> int:
        nonlocal done
        player(clock, ticks, done)
        done += ticks
        return ticks

    machine.hook = hook  # so that the machine still keeps the time
    try:
        if at_once:
            net.run(script.samples * script.ticks)
        else:
            _call_by_call(net, script)
    finally:
        machine.hook = hooked
        for feed in script.feeds:
            if at_once:
                feed.population.drive.view[:] = feed.before.data
                machine.engine.wake(
                    net.population(feed.population.name).index, 0, feed.population.size
                )
            else:
                _take_away(net, feed)


def _call_by_call(net: CheckedNetwork, script: Script) -> None:
    rows = max([feed.values.shape[1] for feed in script.feeds], default=0)
    for sample in range(script.samples):
        if script.batch:
            net.rest()
        for tick in range(min(rows + 1, script.ticks)):
            for feed in script.feeds:
                if tick < feed.values.shape[1]:
                    net.inject(feed.population.name, feed.values[sample * feed.batched, tick])
                elif tick == feed.end:
                    _take_away(net, feed)
            net.run(1 if tick < rows else script.ticks - rows)


def _take_away(net: CheckedNetwork, feed: Feed) -> None:
    population = feed.population
    changed = np.flatnonzero(feed.before != population.drive.view)
    if len(changed):
        steps = (feed.before - np.asarray(population.compiled.bias))[changed]
        pairs = np.column_stack([changed, steps]).ravel().tolist()
        net.apply(log.INJECT, [net.population(population.name).index, *pairs])


def _tick_by_tick(
    advance: Callable[[int, int, int], int], script: Script
) -> Callable[[int, int, int], None]:
    def player(clock: int, ticks: int, done: int) -> None:
        for tick in range(ticks):
            advance(clock + tick, 1, -1)
            for probe in script.probes:
                if probe.spikes is not None and len(fired := probe.population.spikes()):
                    probe.spikes[done + tick, fired] = True
                if probe.voltages is not None:
                    probe.voltages[done + tick] = probe.population.variables[0].view

    return player
