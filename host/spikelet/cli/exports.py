"""Commands that export a log."""
