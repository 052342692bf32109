"""Graphs in the Neuromorphic Intermediate Representation, in and out. See docs/nir.md.

`unpack` and `graph` read and flatten one, `wiring` folds its linear nodes and times its edges, and
`layers` makes populations and projections of them. `export` goes the other way.
"""
