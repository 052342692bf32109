"""Bundles, and their installation on a robot over SSH."""
