"""Writes all that enters a network to a log, and plays a log again."""
