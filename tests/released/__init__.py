"""What earlier releases made, frozen. Never edit or format these files.

Release 802dc9a is in this folder.
`ev3/` and `drone/` are projects as its `new` wrote them. `robot.tar.gz` is the ~/spikelet folder of
an emulated brick, less its logs, after that release deployed colour-match there and taught it.
`learned/` is what its `sim TASK --seed 1000 --save` stored for each built-in task.
`drosdecma.snn` is its table of that network.

Release 0754857 is in the folder of that name. Its four projects are as `new` wrote them, with and
without `--agent`. `learned/` is what `sim TASK --seed 1000 --save` stored for each built-in task,
the two agent projects and three `gym:` ids, and what the tutorial's cart learned. `tables/` holds
built-in networks and the two specs beside it, as it compiled them, and `logs/` holds short runs.
`choices.json` is what its frozen agents chose at the readings of test_released_learning.py.
Its `robot.tar.gz` is a brick's folder as above, after it deployed line-follow there and ran it.
`pixels.snnw` is what it saved of `pixels` in test_delivery.py, with weights set to 0.03.
"""

from pathlib import Path

RELEASED = Path(__file__).parent
SECOND = RELEASED / "0754857"
