"""Where a fit of the Ising market searches."""

from collections.abc import Mapping

from estimation.optimise.space import SearchRange
from markets.sornette_zhou.params import SornetteZhouParams as Params


def search_ranges(params: Params, moments: Mapping[str, float]) -> dict[str, SearchRange]:
    """Around the paper's scans. Only ratios to `feedback` matter, so that is held."""
    size = moments["volatility"] / 100
    return {
        "imitation_max": SearchRange(0.02, 1.0, "log"),
        "news_sensitivity_max": SearchRange(0.002, 0.2, "log"),
        "noise_floor": SearchRange(0.02, 1.5, "log"),
        "memory": SearchRange(0.0, 0.9),
        "depth": SearchRange(0.02 + 0.01 / size, 1 + 10 / size, "log"),
    }


def divisor(params: Params) -> str | None:
    """Depth only scales returns, unless they feed back."""
    return "depth" if params.feedback_on == "opinion" else None
