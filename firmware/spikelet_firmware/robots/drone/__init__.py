"""An ArduCopter, flown from a Raspberry Pi beside its autopilot."""
