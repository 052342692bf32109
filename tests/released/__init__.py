"""What the last release made, frozen. Never edit or format these files.

`ev3/` and `drone/` are projects as its `new` wrote them. `robot.tar.gz` is the ~/spikelet folder of
an emulated brick, less its logs, after that release deployed colour-match there and taught it.
`learned/` is what its `sim TASK --seed 1000 --save` stored for each built-in task.
`drosdecma.snn` is its table of that network.
"""

from pathlib import Path

RELEASED = Path(__file__).parent
