"""Finds the likelihood's peaks from several starts, and tells the degenerate ones."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from estimation.chiarella.em import em_step
from estimation.chiarella.filters import run_filter
from estimation.chiarella.likelihood import Likelihood
from estimation.chiarella.series import NAMES, NOISE_VOL, SHARED, VALUE_VOL, Series
from estimation.estimate import Progress, silent
from estimation.optimise.search import Optimum, Search
from markets.errors import DataError

# Under non-linear demand, peaks below this share are mostly artefacts of the unscented filter.
LEAST_NOISE_SHARE = {"linear": 2 / 3, "cubic": 0.85, "power": 0.85}
AVERAGED = 0.15  # a lag-1 autocorrelation; averaging a random walk gives 0.25 (Working, 1960)
# kappa, then value_vol and noise_vol in volatilities: a slow value, a copy of prices, a line.
_SET_STARTS = ((0.02, 0.3, 1.0), (0.7, 1.3, 0.2), (0.01, 0.01, 1.0))
_EM_STEPS = 40
SAME_PEAK = 0.02  # in log-likelihood


class Survey(NamedTuple):
    """What the starts found."""

    peaks: list[Optimum]  # one for each start
    two_step: Optimum | None = None  # the paper's estimate for a panel, which is one of the starts


def noise_share(theta: np.ndarray, asset: Series) -> float:
    """The part of the monthly surprise in prices that is put down to noise traders."""
    variances = run_filter(theta, asset.months).forecast_variance[asset.observed]
    return float(theta[NOISE_VOL] ** 2 / variances.mean())


def is_degenerate(likelihood: Likelihood, thetas: np.ndarray) -> bool:
    """Whether "value" is only the price again: as volatile, and behind much of each move."""
    assets = likelihood.panel.assets
    share = np.median([noise_share(*pair) for pair in zip(thetas, assets, strict=True)])
    swing = thetas[0, VALUE_VOL] / likelihood.panel.volatility
    if swing > 1 and likelihood.panel.autocorrelation > AVERAGED:
        return True
    suspect = swing > 0.75 or likelihood.demand != "linear"
    return bool(share < (LEAST_NOISE_SHARE[likelihood.demand] if suspect else 0.05))


def _search(
    likelihood: Likelihood, tolerance: float = 1e-12, progress: Progress = silent
) -> Search[np.ndarray, Optimum]:
    return Search(
        climb=lambda start: likelihood.climb(start, tolerance),
        accept=lambda end: end.loss < np.inf and not is_degenerate(likelihood, end.point),
        progress=progress,
    )


def choose(likelihood: Likelihood, peaks: Iterable[Optimum]) -> Optimum:
    """The highest peak that is not degenerate; failing that, the highest."""
    if not np.isfinite((best := _search(likelihood).best(peaks)).loss):
        raise DataError(
            "The likelihood is zero at every start. Check the fixed parameters: noise_vol and "
            "initial_value_sd cannot both be 0, and values are logarithms."
        )
    return best


def maximise(likelihood: Likelihood, starts: list[np.ndarray], tolerance: float = 1e-12) -> Optimum:
    return choose(likelihood, _search(likelihood, tolerance).ends(starts))


def distinct(peaks: Iterable[Optimum]) -> list[tuple[Optimum, int]]:
    """Each peak once, highest first, with the number of starts that ended there."""
    groups: list[list[Optimum]] = []
    for peak in sorted(peaks, key=lambda peak: -peak.loglikelihood):
        if groups and groups[-1][0].loglikelihood - peak.loglikelihood < SAME_PEAK:
            groups[-1].append(peak)
        elif np.isfinite(peak.loglikelihood):
            groups.append([peak])
    return [(group[0], len(group)) for group in groups]


def survey(
    likelihood: Likelihood,
    starts: int,
    rng: np.random.Generator,
    em: bool,
    progress: Progress = silent,
) -> Survey:
    """Climb from `starts` points. For a panel the first is the paper's two-step estimate."""
    guesses = first_guesses(likelihood, starts if len(likelihood.free) else 1, rng)
    two_step = None
    if len(likelihood.panel) > 1:
        two_step = _two_step(likelihood, starts, rng, em, progress)
        guesses = [two_step.point, *guesses[:-1]]
    elif em:
        guesses = [_after_em(likelihood, guess) for guess in guesses]
    peaks = _search(likelihood, progress=progress).ends(guesses)
    if len(likelihood.panel) > 1 and likelihood.demand != "linear":
        best = choose(likelihood, peaks)
        number = next(number for number, peak in enumerate(peaks) if peak is best)
        peaks[number] = choose(likelihood, [best, _retry(likelihood, best, starts, rng)])
    return Survey(peaks, two_step)


def first_guesses(likelihood: Likelihood, count: int, rng: np.random.Generator) -> list[np.ndarray]:
    """The set starts, then random ones with a value near the prices' trend line."""
    assets = likelihood.panel.assets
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
        length = np.diff(likelihood.panel.starts)
        shared = [pull, 0.0, 1.0, 0.2 * typical, value_vol * typical]
        if likelihood.demand == "cubic" and number != 1:
            shared[:2] = -pull * scatter * rng.uniform(0, 2), 2 * pull / reach**2
        elif likelihood.demand == "power" and number != 1:
            exponent = rng.uniform(1, 4) if scatter else 2.0
            shared[0], shared[2] = pull * reach ** (1 - exponent), exponent
        level = [asset.log_price[0] for asset in assets] if number == 1 else start + first
        columns = (*shared, noise * own, drift + (last - first) / length, level, 0.0)
        guesses.append(likelihood.inside(np.column_stack(np.broadcast_arrays(*columns))))
    return guesses


def _trend_line(asset: Series) -> tuple[float, float, float]:
    """The slope and intercept of the log price in time, and the s.d. around that line."""
    months = np.flatnonzero(~np.isnan(asset.log_price))
    slope, intercept = np.polyfit(months, asset.log_price[months], 1)
    return slope, intercept, (asset.log_price[months] - slope * months).std()


def _after_em(likelihood: Likelihood, thetas: np.ndarray) -> np.ndarray:
    theta, free = thetas[0], np.isin(np.arange(len(NAMES)), likelihood.free)
    for _ in range(_EM_STEPS):
        improved, _ = em_step(theta, free, likelihood.panel.months)
        if not np.isfinite(improved).all():
            break
        theta = improved
    return theta[None]


def _two_step(
    likelihood: Likelihood, starts: int, rng: np.random.Generator, em: bool, progress: Progress
) -> Optimum:
    """Section 3.3.3: each asset alone, then the shared parameters with the rest held."""
    alone = []
    for asset in likelihood.panel.assets:
        own = likelihood.alone(asset)
        alone.append(choose(own, survey(own, starts, rng, em).peaks).point[0])
        progress("Fitting each asset alone", len(alone) / len(likelihood.panel))
    thetas = np.array(alone)
    second = likelihood.holding({k: thetas[:, k] for k in range(SHARED, len(NAMES))})
    middle = np.broadcast_to(np.median(thetas, axis=0), thetas.shape)
    return maximise(second, [middle, *first_guesses(second, 3, rng)])


def _retry(likelihood: Likelihood, peak: Optimum, starts: int, rng: np.random.Generator) -> Optimum:
    """Non-linear demand can leave one asset on the wrong side of its value: try each again."""
    given = likelihood.holding(dict(enumerate(peak.point[0, :SHARED])))
    rows = []
    for asset, theta in zip(likelihood.panel.assets, peak.point, strict=True):
        own = given.alone(asset)
        guesses = [theta[None], *first_guesses(own, starts, rng)]
        rows.append(Search(climb=own.climb).run(guesses).point[0])
    return likelihood.climb(np.array(rows))
