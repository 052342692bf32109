"""Steps through a log, and exports it."""
