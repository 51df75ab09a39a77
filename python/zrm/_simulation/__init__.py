"""Simulated channels, error curves, and the comparison with other schemes."""
