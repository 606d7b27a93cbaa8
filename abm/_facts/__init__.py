"""Measures a series of prices."""
