"""Reads a graph in the Neuromorphic Intermediate Representation as a spec. See docs/nir.md.

`unpack` and `graph` read and flatten one, `wiring` folds its linear nodes and times its edges, and
`layers` makes populations and projections of them.
"""
