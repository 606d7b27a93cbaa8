"""Estimation of the Ising market from daily prices."""
