"""networks/cuba.toml in Brian2 and NEST, with a table's own synapses and starting voltages.

Each has its default optimisation and one thread, and only counts spikes, as far as it can.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware.runtime import Network

from .timing import Contender, Lap, timed

DT_MS, TAU_MS, REFRACTORY_MS = 1.0, 20.0, 5.0
REST, THRESHOLD, RESET = -49.0, -50.0, -60.0  # mV
EXCITATION, EXCITATION_MS = 1.62, 5.0
INHIBITION, INHIBITION_MS = -9.0, 10.0

# Brian2's own figure for a standalone run is wall time.
_START_CLOCK = "std::clock_t lap_began = std::clock();"
_STOP_CLOCK = 'std::ofstream("lap.txt") << double(std::clock() - lap_began) / CLOCKS_PER_SEC;'


@dataclass(frozen=True)
class Wiring:
    """Neurons are numbered through both populations, the excitatory first."""

    voltages: list[float]
    excitatory: NDArray[np.int64]  # a row of sources, and a row of targets
    inhibitory: NDArray[np.int64]

    @classmethod
    def of(cls, table: bytes) -> "Wiring":
        net = Network(table)
        firsts = 0, net.size("excitatory")
        pairs: tuple[list[Any], ...] = [], []
        for one in net.machine.table.projections:
            sources = np.repeat(np.arange(len(one.row_lengths)), one.row_lengths)
            targets = np.array(one.targets, np.int64)
            pairs[one.source].append([sources + firsts[one.source], targets + firsts[one.target]])
        both = [np.hstack(parts) for parts in pairs]
        by_source = [rows[:, np.argsort(rows[0], kind="stable")] for rows in both]
        return cls(net.voltages("excitatory") + net.voltages("inhibitory"), *by_source)

    def lap(self, seconds: float, ticks: int, spikes: int) -> Lap:
        return Lap.of(seconds, ticks, spikes, len(self.voltages), DT_MS)


def _brian2(wiring: Wiring) -> tuple[Any, Any]:
    """A network, and its counter of spikes."""
    import brian2 as b

    b.defaultclock.dt = DT_MS * b.ms
    equations = f"""dv/dt = (ge + gi + ({REST}) - v) / ({TAU_MS} * ms) : 1 (unless refractory)
                    dge/dt = -ge / ({EXCITATION_MS} * ms) : 1
                    dgi/dt = -gi / ({INHIBITION_MS} * ms) : 1"""
    cells = b.NeuronGroup(
        len(wiring.voltages),
        equations,
        "exact",
        threshold=f"v > {THRESHOLD}",
        reset=f"v = {RESET}",
        refractory=REFRACTORY_MS * b.ms,
    )
    cells.v = wiring.voltages
    counter = b.SpikeMonitor(cells, record=False)
    network = b.Network(cells, counter)
    effects = f"ge += {EXCITATION}", f"gi += {INHIBITION}"
    for effect, pairs in zip(effects, (wiring.excitatory, wiring.inhibitory), strict=True):
        synapses = b.Synapses(cells, cells, on_pre=effect)
        synapses.connect(i=pairs[0], j=pairs[1])
        network.add(synapses)
    return network, counter


def brian2_numpy(table: bytes, ticks: int) -> Contender:
    import brian2 as b

    b.prefs.codegen.target = "numpy"
    wiring = Wiring.of(table)
    network, counter = _brian2(wiring)

    def lap() -> Lap:
        # Brian2 reports before its first step and after its last, so code generation is left out.
        stamps, before = [], int(counter.num_spikes)
        network.run(
            ticks * DT_MS * b.ms, report=lambda *_: stamps.append(process_time()), namespace={}
        )
        return wiring.lap(stamps[-1] - stamps[0], ticks, int(counter.num_spikes) - before)

    return lap


def brian2_standalone(table: bytes, ticks: int) -> Contender:
    wiring = Wiring.of(table)
    return standalone(lambda: _brian2(wiring), ticks, len(wiring.voltages))


def standalone(make: Callable[[], tuple[Any, Any]], ticks: int, neurons: int) -> Contender:
    """Builds a Brian2 network in the current folder, once in a process. Each lap starts afresh."""
    import brian2 as b

    b.set_device("cpp_standalone", build_on_run=False)
    network, counter = make()
    b.device.insert_code("before_network_run", _START_CLOCK)
    b.device.insert_code("after_network_run", _STOP_CLOCK)
    network.run(ticks * DT_MS * b.ms, namespace={})
    b.device.build("standalone", run=False)

    def lap() -> Lap:
        b.device.run(with_output=False)
        seconds = float(Path("standalone/lap.txt").read_text())
        return Lap.of(seconds, ticks, int(counter.num_spikes), neurons, DT_MS)

    return lap


def nest(table: bytes, ticks: int) -> Contender:
    import nest

    wiring = Wiring.of(table)
    nest.ResetKernel()
    nest.set(resolution=DT_MS, local_num_threads=1)
    # With C_m = tau_m, a current in pA is the spec's I in mV.
    keys = {"C_m": TAU_MS, "tau_m": TAU_MS, "t_ref": REFRACTORY_MS}
    keys |= {"E_L": REST, "V_th": THRESHOLD, "V_reset": RESET}
    keys |= {"tau_syn_ex": EXCITATION_MS, "tau_syn_in": INHIBITION_MS}
    cells = nest.Create("iaf_psc_exp", len(wiring.voltages), keys)
    cells.V_m = wiring.voltages
    for weight, pairs in (EXCITATION, wiring.excitatory), (INHIBITION, wiring.inhibitory):
        ones = np.ones(pairs.shape[1])
        synapse = {"weight": weight * ones, "delay": DT_MS * ones}
        nest.Connect(*(pairs + cells[0].global_id), "one_to_one", synapse)
    counter = nest.Create("spike_recorder")
    nest.Connect(cells, counter)

    def lap() -> Lap:
        before = counter.n_events
        with nest.RunManager():
            seconds = timed(lambda: nest.Run(ticks * DT_MS))
        return wiring.lap(seconds, ticks, counter.n_events - before)

    return lap
