"""From camera frames to what a task needs to know."""
