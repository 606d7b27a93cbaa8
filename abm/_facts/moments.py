"""The moments of a series, which `facts` shows and a fit aims at."""

from abm._data.prices.dividends import DatedDistortion
from abm._data.prices.series import Prices
from estimation.moments.targets import Targets, measure_targets
from markets.streams import Streams


def measure_moments(
    prices: Prices, distortion: DatedDistortion | None, streams: Streams
) -> tuple[Targets, list[str]]:
    """With every warning about the data."""
    targets = measure_targets(prices.log_prices, streams, distortion.series if distortion else None)
    return targets, [
        *prices.warnings,
        *(distortion.warnings if distortion else ()),
        *targets.warnings,
    ]
