"""Estimation of the herding model from daily prices."""
