"""Runs tasks in simulated worlds: one episode, many, or a sweep."""
