"""Writes NIR graphs; `spec.nir` reads them. See docs/nir.md."""
