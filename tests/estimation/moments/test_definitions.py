import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.stattools import acf

from estimation.moments.definitions import (
    ABS_LAGS,
    RETURN_LAGS,
    autocorrelations,
    distortions,
    hill_curve,
    return_moments,
)


def path_of(returns):
    return np.concatenate([[0.0], np.cumsum(returns)])


def hill_by_sorting(returns):
    logs = np.log(np.sort(np.abs(returns))[::-1][: len(returns) // 20 + 1])
    return 1 / (logs[:-1].mean() - logs[-1])


@given(st.integers(0, 2**32), st.integers(200, 3000), st.sampled_from([1.5, 3, 50]), st.booleans())
def test_moments_match_statsmodels_and_a_sort(seed, size, degrees, tied):
    returns = np.clip(np.random.default_rng(seed).standard_t(degrees, size), -2000, 2000)
    returns = (np.round(8 * returns) / 8 if tied else returns) / 64
    expected = [
        100 * np.abs(returns).mean(),
        hill_by_sorting(returns),
        *acf(returns, nlags=3)[list(RETURN_LAGS)],
        *acf(np.abs(returns), nlags=100)[list(ABS_LAGS)],
    ]
    np.testing.assert_allclose(return_moments(path_of(returns))[0], expected, atol=1e-9)


def test_hill_finds_a_pareto_index():
    sizes = (1 + np.random.default_rng(0).pareto(3, 200_000)) / 1000
    assert return_moments(path_of(sizes))[0, 1] == pytest.approx(3, abs=4 * 3 / np.sqrt(10_000))


def test_the_plotted_curves_pass_through_the_moments():
    returns = np.random.default_rng(0).standard_t(4, 2000) / 100
    moments = return_moments(path_of(returns))[0]
    assert hill_curve(returns, 200)[99] == pytest.approx(moments[1])
    assert autocorrelations(np.abs(returns), 100)[99] == pytest.approx(moments[-1])


def test_moments_that_do_not_exist_are_nan_not_zero():
    returns = np.random.default_rng(0).normal(0, 0.01, 1000)
    exists = np.isfinite(return_moments(path_of(returns[:30]))[0])
    assert list(exists) == [True, False, *[True] * 6, False, False, False]
    alternating = return_moments(4.6 + path_of(np.tile([0.01, -0.01], 500)))[0]
    assert np.isnan(alternating[[1, *range(5, 11)]]).all()
    assert np.isnan(return_moments(path_of(returns * (np.arange(1000) < 20)))[0, 1])
    for explosion in (np.nan, np.inf, 60):
        assert np.isnan(return_moments(path_of([*returns, explosion]))).all()


def test_steps_limit_what_is_measured():
    path = path_of(np.random.default_rng(0).normal(0, 0.01, 1000))
    np.testing.assert_array_equal(return_moments(path, 400), return_moments(path[:401]))
    assert distortions(path[None], 0.1, 400)[0] == pytest.approx(np.abs(path[1:401] - 0.1).mean())
