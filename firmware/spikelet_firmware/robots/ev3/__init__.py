"""A LEGO EV3 that runs ev3dev."""
