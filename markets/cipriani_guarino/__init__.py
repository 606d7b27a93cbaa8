"""Rational herding in sequential trade (Cipriani, Gale and Guarino, 2006)."""
