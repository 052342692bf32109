"""Simulated worlds. A world knows the truth, and hands its task only a robot."""
