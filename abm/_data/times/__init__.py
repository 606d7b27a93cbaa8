"""Dates, times of day and frequencies, for every reader."""
