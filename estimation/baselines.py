"""Standard models that a fit is held against."""

import numpy as np


def garch_loglikelihood(returns: np.ndarray) -> float | None:
    """The maximum for AR(1)-GARCH(1,1), given the first return; None if it is not found."""
    from arch import arch_model

    scale = returns.std()  # its optimiser needs returns of about unit size
    model = arch_model(returns / scale, mean="ar", lags=1, rescale=False)
    result = model.fit(disp="off", show_warning=False)
    if result.convergence_flag != 0:
        return None
    return float(result.loglikelihood - result.nobs * np.log(scale))
