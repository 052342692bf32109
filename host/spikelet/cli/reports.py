"""Commands that show a log."""
