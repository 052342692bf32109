"""What the host and the robot agree on: fixed-point maths, the PRNG and the file formats."""
