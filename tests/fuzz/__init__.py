"""Damaged tables, learned state and logs, and what Spikelet must do with them."""
