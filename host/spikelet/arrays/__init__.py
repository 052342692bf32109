"""`Network` as the host has it: the robot's, with arrays in and out, and checked arguments."""
