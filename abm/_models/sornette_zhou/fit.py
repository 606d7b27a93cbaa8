"""Simulated moments on a budget, since every run takes long."""

from abm._fit.budget import BudgetedMoments
from estimation.sornette_zhou.search import divisor, search_ranges

ESTIMATORS = BudgetedMoments(search_ranges, burn_in=1000, divisor=divisor).estimators()
