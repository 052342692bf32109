"""A simulated EV3, and the places that it works in."""
