"""Fits `spikelet.compiler.estimate` to counted instructions: python -m tests.benchmarks.arm926.fit

It prints the costs to put in `estimate.PROCESSORS`.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.optimize import nnls

from spikelet import Network
from spikelet.compiler import compile
from spikelet.compiler.estimate import work
from tests.benchmarks.arm926.kernels import KERNELS, TICKS, WARM_UP, counted

LIF = 'model = "lif"\ntau_ms = 20\nv_threshold = 1\nbias = 1.1\nv_init = { uniform = [0, 1] }'
FAST_LIF = LIF.replace("1.1", "2")
SILENT_LIF = LIF.replace("v_threshold = 1\n", "")
IZHIKEVICH = 'model = "izhikevich"\nbias = 6\nv_init = { uniform = [-70, -50] }'
HH = 'model = "hh"\nbias = 10'
STATIC = "weight = 0.02\nsynapse = { exponential_ms = 10 }\nconnect = { probability = 0.5 }"
STDP = STATIC + "\nbounds = [0, 0.04]\nstdp = { potentiation = 0.001, depression = 0.001 }"
GRADED = STATIC.replace("0.02", "-0.001") + "\ngraded = true"
EXCITED = STATIC.replace("0.5", "0.1")
INHIBITED = EXCITED.replace("= 10", "= 20").replace("0.02", "-0.02")
BALANCED = f'{EXCITED}\n[[projections]]\nname = "slow"\nfrom = "p0"\nto = "p0"\n{INHIBITED}'


def ring(populations, size, neuron, projection=None):
    """A table of like populations, each of which projects to the next."""
    text = "dt_ms = 1.0\n"
    for i in range(populations):
        text += f"[populations.p{i}]\nsize = {size}\n{neuron}\n"
    for i in range(populations if projection else 0):
        text += f'[[projections]]\nfrom = "p{i}"\nto = "p{(i + 1) % populations}"\n{projection}\n'
    with TemporaryDirectory() as folder:
        Path(folder, "net.toml").write_text(text)
        return compile(Path(folder, "net.toml"))


def samples():
    yield ring(1, 200, LIF)
    yield ring(8, 4, LIF)
    yield ring(8, 4, LIF, STATIC)
    yield ring(1, 200, LIF + "\nnoise = 0.1")
    yield ring(1, 200, IZHIKEVICH)
    yield ring(1, 64, HH)
    yield ring(1, 200, LIF, STATIC.replace("0.5", "0.02"))
    yield ring(1, 100, FAST_LIF, STATIC)
    yield ring(1, 64, FAST_LIF, STDP)
    yield ring(1, 48, SILENT_LIF, GRADED)
    yield ring(1, 200, SILENT_LIF, GRADED)
    yield ring(1, 100, SILENT_LIF, GRADED.replace("0.5", "0.2"))
    yield ring(4, 16, IZHIKEVICH, STDP)
    yield ring(1, 200, LIF, STATIC.replace("0.5", "0.02").replace("exponential", "alpha"))
    yield ring(1, 200, FAST_LIF, STATIC.replace("0.5", "0.02"))
    yield ring(1, 300, FAST_LIF, STATIC)
    yield ring(1, 200, LIF + "\nadaptation = 0.1\nadaptation_ms = 100")
    yield ring(1, 64, FAST_LIF, STDP.replace("0.001 }", "0.001, eligibility_ms = 500 }"))
    yield ring(1, 200, LIF, BALANCED)
    yield ring(1, 40, LIF, BALANCED)
    yield ring(1, 300, FAST_LIF, "weight = 0.002\nconnect = { probability = 0.5 }")  # carried


def firing(table):
    """The share of each population that fires in one of those ticks."""
    net = Network(table)
    names = [group.name for group in net.machine.populations]
    net.run(WARM_UP)
    for name in names:
        net.count(name)
    net.run(TICKS)
    return [np.mean(net.count(name)) / TICKS for name in names]


def fit(target):
    tables = list(samples())
    done = [work(Network(table).machine.table, firing(table), target) for table in tables]
    kinds = sorted({kind for row in done for kind in row if row[kind]})
    amounts = np.array([[row[kind] for kind in kinds] for row in done])
    amounts /= np.array(counted(tables, target))[:, None]  # to fit relative errors
    costs = nnls(amounts, np.ones(len(tables)))[0]
    print(target, {kind: round(float(cost), 1) for kind, cost in zip(kinds, costs, strict=True)})
    print(f"worst error: {abs(amounts @ costs - 1).max():.0%}")


if __name__ == "__main__":
    for target in KERNELS:
        fit(target)
