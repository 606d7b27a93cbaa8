"""Estimation of the sequential-trade model from a tape of buys, sells and no-trades."""
