"""The models, their graphs and their random streams. Internal: import from `abm`."""
