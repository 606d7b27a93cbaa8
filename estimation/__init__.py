"""Arrays in, estimates out. Internal: import from `abm`."""
