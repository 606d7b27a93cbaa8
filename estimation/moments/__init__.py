"""The moments of prices, their bootstrap, and the method of simulated moments."""
