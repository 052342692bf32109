"""What the host and the robot agree on: fixed-point maths, the PRNG and the file formats."""

__version__ = "0.2.0"  # of all four packages; the build reads it from here
