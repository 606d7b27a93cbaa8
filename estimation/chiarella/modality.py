"""Whether mispricing and trend have one mode or two (section 5)."""

import numpy as np

from estimation.chiarella.bands import beliefs
from estimation.chiarella.series import BETA, KAPPA, Series
from estimation.chiarella.surrogates import surrogates
from estimation.stylised import modes
from markets.streams import Streams

VARIABLES = ("mispricing", "trend")
COLUMNS = ("variable", "sd", "critical_bandwidth", "p_one_mode", "p_two_modes", "p_simulated")


def resamples_for(months: int) -> int:
    """Fewer for a large panel, so that the tests take seconds."""
    return 999 if months <= 2500 else 199


def modes_of(
    theta: np.ndarray, linear: np.ndarray, asset: Series, resamples: int, streams: Streams
) -> list[tuple[str | float, ...]]:
    """A row of COLUMNS for each variable.

    Silverman's test takes months as independent, which mispricings are not. The simulated
    null is the `linear` fit, with no more chartists than leave it one mode by (3.6). Its
    runs are smoothed at `theta`, as the data are, because the smoother shapes the result too.
    """
    null = linear.copy()
    if asset.saturation > 0:
        null[BETA] = min(null[BETA], (1 + null[KAPPA] / asset.decay) / asset.saturation)
    runs = surrogates(null, asset, streams.key("null"), resamples)
    others = [_samples(theta, run.series) for run in runs if run is not None]
    rng = streams.generator("silverman")
    return [
        (
            name,
            float(sample.std()),
            modes.critical_bandwidth(sample),
            *(modes.silverman(sample, count, resamples, rng) for count in (1, 2)),
            modes.against_simulations(sample, (x[i] for x in others if np.isfinite(x[i]).all())),
        )
        for i, (name, sample) in enumerate(zip(VARIABLES, _samples(theta, asset), strict=True))
    ]


def _samples(theta: np.ndarray, asset: Series) -> tuple[np.ndarray, np.ndarray]:
    known = ~np.isnan(asset.log_price)
    return (asset.log_price - beliefs(theta, asset)[1].mean)[known], asset.trend[known]
