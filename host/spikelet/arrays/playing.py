"""Carries out a script. `_call_by_call` defines the result, and the kernel matches each bit."""

from collections.abc import Callable
from typing import Any

import numpy as np

from spikelet_shared import log

from .checked import CheckedNetwork
from .kernel import Kernel
from .script import Feed, Script


class _StandIn:
    """Stands between a machine and its engine, so that the machine still keeps the time."""

    def __init__(self, engine: Any, player: Callable[[int, int, int], None]) -> None:
        self._engine, self._player, self._done = engine, player, 0

    def __getattr__(self, name: str) -> Any:
        return getattr(self._engine, name)

    def advance(self, clock: int, ticks: int, _watched: int) -> int:
        self._player(clock, ticks, self._done)
        self._done += ticks
        return ticks


def play(net: CheckedNetwork, script: Script, kernel: Kernel | None) -> None:
    """A log must hear each change of input, so then the kernel runs only between the changes."""
    machine, engine = net.machine, net.machine.engine
    at_once = kernel is not None and net.recorder is None and script.ticks > 0
    player = kernel.player(script, at_once) if kernel else _tick_by_tick(engine, script)
    machine.engine = _StandIn(engine, player)
    try:
        if at_once:
            net.run(script.samples * script.ticks)
        else:
            _call_by_call(net, script)
    finally:
        machine.engine = engine
        for feed in script.feeds:
            if at_once:
                feed.group.drive.view[:] = feed.before.data
                engine.wake(net._population(feed.group.name), 0, feed.group.size)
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
                    net.inject(feed.group.name, feed.values[sample * feed.batched, tick])
                elif tick == feed.end:
                    _take_away(net, feed)
            net.run(1 if tick < rows else script.ticks - rows)


def _take_away(net: CheckedNetwork, feed: Feed) -> None:
    group = feed.group
    changed = np.flatnonzero(feed.before != group.drive.view)
    if len(changed):
        steps = (feed.before - np.asarray(group.population.bias))[changed]
        pairs = np.column_stack([changed, steps]).ravel().tolist()
        net._do(log.INJECT, [net._population(group.name), *pairs])


def _tick_by_tick(engine: Any, script: Script) -> Callable[[int, int, int], None]:
    def player(clock: int, ticks: int, done: int) -> None:
        for tick in range(ticks):
            engine.advance(clock + tick, 1, -1)
            for probe in script.probes:
                if probe.spikes is not None and len(fired := probe.group.spikes()):
                    probe.spikes[done + tick, fired] = True
                if probe.voltages is not None:
                    probe.voltages[done + tick] = probe.group.variables[0].view

    return player
