"""Traders and market makers, by role. Internal: import them from `abm`."""
