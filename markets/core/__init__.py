"""What every market shares: parameters, random streams, runs, and the Mesa base class."""
