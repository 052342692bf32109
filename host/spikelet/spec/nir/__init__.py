"""Reads a graph in the Neuromorphic Intermediate Representation as a spec. See docs/nir.md.

`unpack` and `graph` read and flatten one, `shapes` sizes its nodes, and `file` settles what it
leaves open, with what it knows of `trainers`. `wiring` folds its linear nodes into `weights` and
times its edges, and `layers` makes populations and `projections` of them, with the `steps` and
`ranges` that they need.
"""
