from abm._fit.options import BUDGET_METHODS

METHODS = BUDGET_METHODS
