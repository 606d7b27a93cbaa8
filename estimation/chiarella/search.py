"""Finds the likelihood's peaks from several starts, and tells the degenerate ones."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from estimation.chiarella.em import em_step
from estimation.chiarella.filters import run_filter
from estimation.chiarella.likelihood import Peak, Search
from estimation.chiarella.series import NAMES, NOISE_VOL, SHARED, VALUE_VOL, Series
from estimation.progress import Progress, silent
from markets.errors import DataError

# Under non-linear demand, peaks below this share are mostly artefacts of the unscented filter.
LEAST_NOISE_SHARE = {"linear": 2 / 3, "cubic": 0.85, "power": 0.85}
AVERAGED = 0.15  # a lag-1 autocorrelation; averaging a random walk gives 0.25 (Working, 1960)
# kappa, then value_vol and noise_vol in volatilities: a slow value, a copy of prices, a line.
_SET_STARTS = ((0.02, 0.3, 1.0), (0.7, 1.3, 0.2), (0.01, 0.01, 1.0))
_EM_STEPS = 40
SAME_PEAK = 0.02  # in log-likelihood


class Survey(NamedTuple):
    """What the starts found.

    Attributes:
        peaks: One for each start.
        two_step: The paper's estimate for a panel, which is one of the starts.
    """

    peaks: list[Peak]
    two_step: Peak | None = None


def noise_share(theta: np.ndarray, asset: Series) -> float:
    """The part of the monthly surprise in prices that is put down to noise traders."""
    variances = run_filter(theta, asset.months).forecast_variance[asset.observed]
    return float(theta[NOISE_VOL] ** 2 / variances.mean())


def is_degenerate(search: Search, thetas: np.ndarray) -> bool:
    """Whether "value" is only the price again: as volatile, and behind much of each move."""
    assets = search.panel.assets
    share = np.median([noise_share(*pair) for pair in zip(thetas, assets, strict=True)])
    swing = thetas[0, VALUE_VOL] / search.panel.volatility
    if swing > 1 and search.panel.autocorrelation > AVERAGED:
        return True
    suspect = swing > 0.75 or search.demand != "linear"
    return bool(share < (LEAST_NOISE_SHARE[search.demand] if suspect else 0.05))


def choose(search: Search, peaks: Iterable[Peak]) -> Peak:
    """The highest peak that is not degenerate; failing that, the highest."""
    found = [peak for peak in peaks if np.isfinite(peak.loglikelihood)]
    if not found:
        raise DataError(
            "The likelihood is zero at every start. Check the fixed parameters: noise_vol and "
            "initial_value_sd cannot both be 0, and values are logarithms."
        )
    found.sort(key=lambda peak: -peak.loglikelihood)
    return next((peak for peak in found if not is_degenerate(search, peak.thetas)), found[0])


def distinct(peaks: Iterable[Peak]) -> list[tuple[Peak, int]]:
    """Each peak once, highest first, with the number of starts that ended there."""
    groups: list[list[Peak]] = []
    for peak in sorted(peaks, key=lambda peak: -peak.loglikelihood):
        if groups and groups[-1][0].loglikelihood - peak.loglikelihood < SAME_PEAK:
            groups[-1].append(peak)
        elif np.isfinite(peak.loglikelihood):
            groups.append([peak])
    return [(group[0], len(group)) for group in groups]


def survey(
    search: Search, starts: int, rng: np.random.Generator, em: bool, progress: Progress = silent
) -> Survey:
    """Climb from `starts` points. For a panel the first is the paper's two-step estimate."""
    guesses = first_guesses(search, starts if len(search.free) else 1, rng)
    two_step = None
    if len(search.panel) > 1:
        two_step = _two_step(search, starts, rng, em, progress)
        guesses = [two_step.thetas, *guesses[:-1]]
    elif em:
        guesses = [_after_em(search, guess) for guess in guesses]
    peaks = []
    for guess in guesses:
        peaks.append(search.climb(guess))
        progress("Maximising the likelihood", len(peaks) / len(guesses))
    if len(search.panel) > 1 and search.demand != "linear":
        best = choose(search, peaks)
        number = next(number for number, peak in enumerate(peaks) if peak is best)
        peaks[number] = choose(search, [best, _reseat(search, best, starts, rng)])
    return Survey(peaks, two_step)


def first_guesses(search: Search, count: int, rng: np.random.Generator) -> list[np.ndarray]:
    """The set starts, then random ones with a value near the prices' trend line."""
    assets = search.panel.assets
    own = np.array([asset.volatility for asset in assets])
    drift, start, gap = np.array([_trend_line(asset) for asset in assets]).T
    typical, reach = own.mean(), gap.mean()
    guesses = []
    for number in range(count):
        if number < len(_SET_STARTS):
            (pull, value_vol, noise), scatter = _SET_STARTS[number], 0
        else:
            pull, value_vol = 10 ** rng.uniform(-2.5, -0.8), rng.uniform(0.05, 0.9)
            noise = scatter = 1
        first, last = scatter * gap * rng.uniform(-1, 1, (2, len(assets)))
        length = np.diff(search.panel.starts)
        shared = [pull, 0.0, 1.0, 0.2 * typical, value_vol * typical]
        if search.demand == "cubic" and number != 1:
            shared[:2] = -pull * scatter * rng.uniform(0, 2), 2 * pull / reach**2
        elif search.demand == "power" and number != 1:
            exponent = rng.uniform(1, 4) if scatter else 2.0
            shared[0], shared[2] = pull * reach ** (1 - exponent), exponent
        level = [asset.log_price[0] for asset in assets] if number == 1 else start + first
        columns = (*shared, noise * own, drift + (last - first) / length, level, 0.0)
        guesses.append(search.inside(np.column_stack(np.broadcast_arrays(*columns))))
    return guesses


def _trend_line(asset: Series) -> tuple[float, float, float]:
    """The slope and intercept of the log price in time, and the s.d. around that line."""
    months = np.flatnonzero(~np.isnan(asset.log_price))
    slope, intercept = np.polyfit(months, asset.log_price[months], 1)
    return slope, intercept, (asset.log_price[months] - slope * months).std()


def _after_em(search: Search, thetas: np.ndarray) -> np.ndarray:
    theta, free = thetas[0], np.isin(np.arange(len(NAMES)), search.free)
    for _ in range(_EM_STEPS):
        improved, _ = em_step(theta, free, search.panel.months)
        if not np.isfinite(improved).all():
            break
        theta = improved
    return theta[None]


def _two_step(
    search: Search, starts: int, rng: np.random.Generator, em: bool, progress: Progress
) -> Peak:
    """Section 3.3.3: each asset alone, then the shared parameters with the rest held."""
    alone = []
    for asset in search.panel.assets:
        own = search.alone(asset)
        alone.append(choose(own, survey(own, starts, rng, em).peaks).thetas[0])
        progress("Fitting each asset alone", len(alone) / len(search.panel))
    thetas = np.array(alone)
    second = search.holding({k: thetas[:, k] for k in range(SHARED, len(NAMES))})
    middle = np.broadcast_to(np.median(thetas, axis=0), thetas.shape)
    return choose(second, map(second.climb, [middle, *first_guesses(second, 3, rng)]))


def _reseat(search: Search, peak: Peak, starts: int, rng: np.random.Generator) -> Peak:
    """Non-linear demand can leave one asset on the wrong side of its value: try each again."""
    given = search.holding(dict(enumerate(peak.thetas[0, :SHARED])))
    rows = []
    for asset, theta in zip(search.panel.assets, peak.thetas, strict=True):
        own = given.alone(asset)
        tries = map(own.climb, [theta[None], *first_guesses(own, starts, rng)])
        rows.append(max(tries, key=lambda found: found.loglikelihood).thetas[0])
    return search.climb(np.array(rows))
