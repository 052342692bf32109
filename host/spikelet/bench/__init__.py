"""`spikelet bench`: speed and memory, alone and beside other simulators."""
