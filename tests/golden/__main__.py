"""Writes the golden files that a raised VERSION lacks: python -m tests.golden"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from spikelet import Network, compile
from spikelet_firmware.robots.camera.frame_log import FrameLog
from tests.golden import FORMATS, golden, steer, teach


def write(folder):
    table = compile(golden("toml", FORMATS["snn"].VERSION))
    (folder / "snn").write_bytes(table)
    net = Network(table)
    teach(net)
    net.save(folder / "snnw")
    with net.record(folder / "snnlog", {"task": "golden"}):
        net.machine.seed(11)
        net.recorder.add(FORMATS["snnlog"].SEED, [11], [])
        net.inject("leaky", [0.5, 0, -0.2, 1])
        net.first_spike("izhikevich", 100)
        net.run(100)
        net.correct("decoders", [0.01, -0.02], net.count("izhikevich"))
        net.scale("all-pairs", 1.5, source=1)
        net.add("forgetful", -0.5, target=2)
        net.add("small-steps", 5e-5)
        net.reward(-0.3)
        net.run(30)
        net.weights("decoders")
        net.recorder.flush()
        net.note("message", text="a remark")
        FrameLog(net, 1).add(np.arange(12, dtype=np.uint8).reshape(2, 2, 3))
        net.lesion("chance")
        net.learn(False, "all-pairs")
        net.run(140)
        net.weights("forgetful")
        net.voltages("hh")
        steer(net, 20)
        net.rest()
        net.load(folder / "snnw")
        net.lesion("chance", False)
        net.run(50)
    print("the log ends in state", net.state_hash())


with TemporaryDirectory() as name:
    write(Path(name))
    for suffix, module in FORMATS.items():
        if not (path := golden(suffix, module.VERSION)).exists():
            path.write_bytes(Path(name, suffix).read_bytes())
            print("wrote", path)
