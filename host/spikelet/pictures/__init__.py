"""Spikes, voltages, weights and a network's diagram, each on matplotlib axes."""
