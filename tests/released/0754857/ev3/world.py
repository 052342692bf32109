"""The world for `spikelet sim`. This file stays on the laptop.

`[world]` in project.toml sets the floor, the walls and the rest. To change more, override
`readings` or `outcome`.
"""

from spikelet import RoverWorld


class World(RoverWorld):
    pass
