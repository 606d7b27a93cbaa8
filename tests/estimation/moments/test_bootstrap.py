import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

import abm
from estimation.moments import bootstrap
from estimation.moments.definitions import return_moments
from markets.streams import Streams

SCHEMES = [bootstrap.by_blocks, bootstrap.by_days, bootstrap.by_overlapping_blocks]


@pytest.mark.parametrize("own_variance", [True, False])
def test_counting_every_day_once_gives_the_moments(own_variance):
    returns = np.random.default_rng(0).standard_t(4, 1000) / 100
    once = np.ones(1000, dtype=np.int64)
    draws = bootstrap._resample(returns, lambda _: lambda: once, Streams(0), "", own_variance)
    np.testing.assert_allclose(draws[0], return_moments(np.r_[0, returns.cumsum()])[0], atol=1e-10)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_independent_returns_give_the_textbook_errors(scheme):
    size = 25_000
    errors = scheme(np.random.default_rng(1).normal(0, 0.01, size), Streams(0)).std(axis=0)
    tolerance = 4 / np.sqrt(2 * size / bootstrap.YEAR)  # of an s.d. from that many blocks
    assert errors[0] == pytest.approx(np.sqrt((1 - 2 / np.pi) / size), rel=tolerance)
    np.testing.assert_allclose(errors[2:], 1 / np.sqrt(size), rtol=tolerance)


def test_block_means_carry_persistence_that_single_draws_miss():
    series = lfilter([1], [1, -0.8], np.random.default_rng(2).normal(size=12_000))
    truth = 1 / (1 - 0.8) / np.sqrt(len(series))
    assert bootstrap.block_means(series, 60, Streams(0)).std() == pytest.approx(truth, rel=0.2)
    assert bootstrap.block_means(series[:3000], 1, Streams(0)).std() / 2 < 0.5 * truth


@pytest.mark.slow
def test_the_intervals_of_facts_cover_independent_returns_at_their_rate():
    sets, truth = 100, {"volatility": np.sqrt(2 / np.pi), "acf_return_1": 0, "acf_abs_25": 0}
    hits = np.zeros((2, len(truth)))
    for seed in range(sets):
        prices = np.exp(np.random.default_rng(seed).normal(0, 0.01, 6000).cumsum())
        intervals = abm.facts(prices).intervals
        for column, (name, value) in enumerate(truth.items()):
            low, high = intervals[name]
            hits[0, column] += low <= value <= high
            hits[1, column] += low <= value + (high - low) / 2 <= high
    least = stats.binom.ppf(0.001, sets, 0.95)
    assert (hits[0] >= least).all()
    assert (hits[1] < least).all()
