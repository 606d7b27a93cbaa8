from abm._fit.options import MOMENT_METHODS, MomentOptions

METHODS = MOMENT_METHODS | {"mle": MomentOptions}
