"""Where a fit of the herding model searches."""

from collections.abc import Mapping

from estimation.optimise.space import SearchRange
from markets.schmitt_westerhoff.params import SchmittWesterhoffParams as Params

_MOST_HERDING = 100.0


def search_ranges(params: Params, moments: Mapping[str, float]) -> dict[str, SearchRange]:
    """Wide ranges in the data's own units, which owe nothing to the paper's estimates."""
    size, impact = moments["volatility"] / 100, params.price_impact
    ranges = {"trend_weight": SearchRange(-0.5 / impact, 0.5 / impact)}
    if distortion := moments.get("distortion"):
        # The weight at which the pull back to value balances the noise at that distance.
        pull = size**2 / distortion ** (4 if params.value_demand == "cubic" else 2) / impact
        ranges["value_weight"] = SearchRange(pull / 300, pull * 30, "log")
    most_memory = min(0.995, 0.9999 / (1 + params.jitter))
    return ranges | {
        "noise_scale": SearchRange(0.1 * size / impact, 2 * size / impact, "log"),
        "herding_threshold": SearchRange(0.2 * size**2, 50 * size**2, "log"),
        "herding_slope": SearchRange(0.3, 40, "log"),
        "herding_max": herding_range(params, _MOST_HERDING),
        "memory": SearchRange(0.2, most_memory, "logit"),
    }


def herding_range(params: Params, most: float) -> SearchRange:
    high = min(most, 0.999 * params.herding_max_limit) or most
    return SearchRange(min(0.1, high / 100), high, "log")
