"""Whether the filtered mispricing predicted returns, with nothing borrowed from the future."""

import dataclasses
import math

import numpy as np
import pandas as pd
from scipy.special import ndtr

from estimation.chiarella.filters import run_filter
from estimation.chiarella.likelihood import Likelihood
from estimation.chiarella.search import first_guesses, is_degenerate, maximise
from estimation.chiarella.series import Panel, Series
from estimation.estimate import Progress

FIRST_WINDOW = 120  # months
_FEWEST_RETURNS = 60  # before an asset joins
_FEWEST_FORECASTS = 36
_MOST_REFITS, _MOST_PANEL_REFITS = 20, 8
_YEAR = 12


def forecasts(likelihood: Likelihood, rng: np.random.Generator, progress: Progress) -> pd.DataFrame:
    """Refit on a growing window, and forecast each month until the next refit.

    Even gamma, the search's limits and its starts come from the window alone. The benchmark
    is a regression on the chartists' demand and a constant: the model without value.
    """
    assets = likelihood.panel.assets
    begin = min(asset.first_month for asset in assets)
    end = max(asset.first_month + len(asset.months) for asset in assets) - 1
    first = begin + max(FIRST_WINDOW, (end - begin) // 3)
    most, starts = (_MOST_REFITS, 6) if len(assets) == 1 else (_MOST_PANEL_REFITS, 3)
    stride = _YEAR * max(1, math.ceil((end - first) / most / _YEAR))
    parts: list[pd.DataFrame] = []
    last: dict[int, np.ndarray] = {}
    for cut in range(first, end, stride):
        windows = {i: past for i, asset in enumerate(assets) if (past := _until(asset, cut))}
        if not windows:
            continue
        known = dataclasses.replace(likelihood, panel=Panel(list(windows.values())))
        guesses = first_guesses(known, starts, rng)
        guesses.append(np.array([last.get(i, x) for i, x in zip(windows, guesses[0], strict=True)]))
        thetas = maximise(known, guesses, tolerance=1e-9).point
        last, degenerate = dict(zip(windows, thetas, strict=True)), is_degenerate(known, thetas)
        for i, past in windows.items():
            part = _forecast(last[i], past, assets[i], cut, cut + stride)
            parts.append(part.assign(asset=i, degenerate=degenerate))
        progress("Walking forward", min(1.0, (cut + stride - first) / (end - first)))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def test(table: pd.DataFrame, assets: tuple[Series, ...]) -> dict[str, float]:
    """The gain over the benchmark, and Clark and West's (2007) test that there is none.

    Each asset is scaled by its volatility, and assets are averaged within a month.
    """
    if table.empty:
        return {}
    month = table.month + np.array([asset.first_month for asset in assets])[table.asset]
    if month.nunique() < _FEWEST_FORECASTS:
        return {}
    scale = np.array([asset.volatility for asset in assets])[table.asset]
    miss = (table.next_return - table.benchmark) / scale
    tilt = (table.forecast - table.benchmark) / scale
    gains = (miss * tilt).groupby(month).mean()
    statistic = gains.mean() / gains.sem() if gains.sem() > 0 else math.nan
    return {
        "walk_forward_months": len(gains),
        "walk_forward_r2": float(1 - ((miss - tilt) ** 2).sum() / (miss**2).sum()),
        "walk_forward_t": float(statistic),
        "walk_forward_p_value": float(ndtr(-statistic)),
        "walk_forward_degenerate": float(table.degenerate.mean()),
    }


def _until(asset: Series, cut: int) -> Series | None:
    """The prices up to and including a calendar month, if there are enough."""
    prices = asset.log_price[: max(0, cut - asset.first_month + 1)]
    past = dataclasses.replace(asset, log_price=prices)
    return past if past.observed.sum() >= _FEWEST_RETURNS and past.volatility > 0 else None


def _forecast(theta: np.ndarray, past: Series, whole: Series, cut: int, stop: int) -> pd.DataFrame:
    asset = dataclasses.replace(whole, given_saturation=past.saturation)
    filtered = run_filter(theta, asset.months)
    _, returns, following = past.months[past.observed].T
    line = np.linalg.lstsq(np.vander(following, 2), returns)[0]
    months = np.flatnonzero(asset.observed)
    months = months[(cut <= months + asset.first_month) & (months + asset.first_month < stop)]
    return pd.DataFrame(
        {
            "month": months,
            "mispricing": (asset.log_price - filtered.before.mean)[months],
            "forecast": filtered.forecast[months],
            "benchmark": np.polyval(line, asset.months[months, 2]),
            "next_return": asset.returns[months],
        }
    )
