"""A simulated drone, its camera, and the places that it flies in."""
