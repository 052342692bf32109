"""How weights change. Each rule lays out its own state, and defines its result in plain Python.

The kernel gives the same bits, in C files of the same names.
"""
