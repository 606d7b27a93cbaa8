import numpy as np
import pytest
from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter
from scipy import optimize, special, stats
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import abm
from estimation.chiarella import bands
from estimation.chiarella.em import em_step
from estimation.chiarella.filters import loglikelihoods, run_filter, smooth
from estimation.chiarella.grid import grid_filter
from estimation.chiarella.likelihood import Likelihood
from estimation.chiarella.series import CUBIC, EXPONENT, NAMES, START_SD, Panel, Series

LINEAR = np.array([0.08, 0, 1, 0.015, 0.03, 0.043, 0.0011, 4.44, 0.1])
NON_LINEAR = {
    "cubic": np.array([-0.011, 0.269, 1, 0.018, 0.018, 0.042, 0.0011, 4.44, 0.1]),
    "power": np.array([0.15, 0, 1.7, 0.018, 0.018, 0.042, 0.0011, 4.44, 0.1]),
}


def with_(theta, **changes):
    return np.array([changes.get(name, x) for name, x in zip(NAMES, theta, strict=True)], float)


@pytest.fixture(scope="module")
def series():
    run = abm.simulate("chiarella", 300, rng=1, **dict(zip(NAMES, LINEAR, strict=True)))
    prices = run.log_price.to_numpy().copy()
    prices[[40, *range(100, 130), 299]] = np.nan
    return Series(prices)


def test_the_filter_and_smoother_match_statsmodels_across_gaps(series):
    kappa, _, _, beta, value_vol, noise_vol, drift, start, start_sd = LINEAR
    price, change, following = series.months.T
    peer = KalmanSmoother(1, 1, tolerance=0)
    peer.bind(change + kappa * price - beta * following)
    peer["design"], peer["obs_cov"] = [[kappa]], [[noise_vol**2]]
    peer["transition"] = peer["selection"] = [[1.0]]
    peer["state_intercept"], peer["state_cov"] = [[drift]], [[value_vol**2]]
    peer.initialize_known([start], [[start_sd**2]])
    theirs, ours = peer.smooth(), run_filter(LINEAR, series.months)
    smoothed, with_next = smooth(ours)
    for own, other in [
        (ours.terms, theirs.llf_obs),
        (ours.before.mean, theirs.predicted_state[0, :-1]),
        (ours.before.variance, theirs.predicted_state_cov[0, 0, :-1]),
        (ours.after.mean, theirs.filtered_state[0]),
        (smoothed.mean, theirs.smoothed_state[0]),
        (smoothed.variance, theirs.smoothed_state_cov[0, 0]),
        (with_next[:-1], theirs.smoothed_state_autocov[0, 0, :-1]),
    ]:
        assert own == pytest.approx(other, abs=1e-11)


@pytest.mark.parametrize("shape", NON_LINEAR)
def test_the_unscented_filter_and_smoother_match_filterpy(series, shape):
    kappa, cubic, power, beta, value_vol, noise_vol, drift, start, start_sd = NON_LINEAR[shape]

    def expected(value, price, following):
        gap = value - price
        return kappa * np.sign(gap) * np.abs(gap) ** power + cubic * gap**3 + beta * following

    points = MerweScaledSigmaPoints(1, alpha=1, beta=0, kappa=2)
    peer = UnscentedKalmanFilter(1, 1, 1, expected, lambda value, _: value + drift, points)
    peer.x, peer.P = np.array([start - drift]), np.array([[start_sd**2 - value_vol**2]])
    peer.Q, peer.R = np.array([[value_vol**2]]), np.array([[noise_vol**2]])
    means, variances, total = [], [], 0.0
    for price, change, following in series.months:
        peer.predict()
        if not np.isnan(change):
            peer.update([change], price=price, following=following)
            total += peer.log_likelihood
        means.append(peer.x.copy())
        variances.append(peer.P.copy())
    mean, variance, _ = peer.rts_smoother(np.array(means), np.array(variances))
    ours = run_filter(NON_LINEAR[shape], series.months)
    assert ours.terms.sum() == pytest.approx(total, abs=1e-9)
    assert ours.after.mean == pytest.approx(np.ravel(means), abs=1e-11)
    assert smooth(ours)[0].mean == pytest.approx(mean.ravel(), abs=1e-11)
    assert smooth(ours)[0].variance == pytest.approx(variance.ravel(), abs=1e-11)


def test_without_a_cubic_term_the_unscented_filter_is_kalmans(series):
    noisy = with_(LINEAR, value_vol=5, noise_vol=1e-4)
    linear, unscented = (
        run_filter(with_(noisy, cubic_weight=x), series.months) for x in (0, 1e-30)
    )
    assert unscented.terms == pytest.approx(linear.terms, abs=1e-6)
    assert (unscented.after.variance > 0).all()


def test_lanes_and_assets_do_not_mix_and_a_bad_point_is_minus_infinity(series):
    panel = Panel([series, Series(series.log_price[:91])])
    thetas = np.array([LINEAR, *NON_LINEAR.values(), with_(LINEAR, cubic_weight=1e200)] * 5)
    found = loglikelihoods(np.array([thetas, thetas[::-1]]), panel.months, panel.starts)
    for row, asset in zip((found[0], found[1, ::-1]), panel.assets, strict=True):
        alone = [run_filter(theta, asset.months).terms.sum() for theta in thetas[:3]]
        assert row == pytest.approx([*alone, -np.inf] * 5, abs=1e-9)


@pytest.mark.parametrize("held", [(), (0,), (3, 5), (4, 6), (6, 7), (0, 3, 4)], ids=str)
@pytest.mark.parametrize("start_sd", [0, 0.1])
def test_em_never_lowers_the_likelihood_and_keeps_what_is_fixed(series, held, start_sd):
    free = ~np.isin(range(len(NAMES)), [*held, CUBIC, EXPONENT, START_SD])
    rng = np.random.default_rng(0)
    for _ in range(5):
        scatter = np.where(np.isin(range(len(NAMES)), [EXPONENT, 7]), 1, rng.lognormal(0, 1, 9))
        theta = first = with_(LINEAR * scatter, initial_value_sd=start_sd)
        scores = []
        for _ in range(150):
            theta, score = em_step(theta, free, series.months)
            scores.append(score)
        assert np.diff(scores).min() > -1e-9
        assert scores[-1] > scores[0]
        assert (theta[~free] == first[~free]).all()


def test_the_direct_maximum_is_a_fixed_point_of_em(series):
    likelihood = Likelihood(Panel([series]), {CUBIC: 0, EXPONENT: 1, 4: 0.03, START_SD: 0.1})
    theta = likelihood.climb(LINEAR[None]).point[0]
    free = np.isin(range(len(NAMES)), likelihood.free)
    assert em_step(theta, free, series.months)[0] == pytest.approx(theta, rel=1e-4)
    assert em_step(LINEAR, free, series.months)[0] != pytest.approx(LINEAR, rel=1e-2)


@pytest.mark.parametrize("changes", [{}, {"initial_value_sd": 0}, {"value_vol": 1e-5}], ids=str)
def test_the_grid_is_exact_for_linear_demand(series, changes):
    theta = with_(LINEAR, **changes)
    exact = grid_filter(theta, series)
    assert exact.loglikelihood == pytest.approx(
        run_filter(theta, series.months).terms.sum(), abs=1e-4
    )
    for grid, kalman in zip(exact[1:], bands.beliefs(theta, series), strict=True):
        assert np.array(grid) == pytest.approx(np.array(kalman), abs=1e-5)


def test_the_grid_matches_a_particle_filter_where_the_unscented_one_is_off():
    theta = with_(NON_LINEAR["cubic"], value_weight=-0.15, cubic_weight=2.5, value_vol=0.035)
    run = abm.simulate("chiarella", 200, rng=2, **dict(zip(NAMES, theta, strict=True)))
    series, rng, total = Series(run.log_price.to_numpy()), np.random.default_rng(0), 0.0
    values = rng.normal(4.44, 0.1, 20_000)
    for price, change, following in series.months[:-1]:
        gap = values - price
        weights = stats.norm.pdf(change, gap * (2.5 * gap * gap - 0.15) + 0.018 * following, 0.042)
        total += np.log(weights.mean())
        values = rng.choice(values, len(values), p=weights / weights.sum())
        values += rng.normal(0.0011, 0.035, len(values))
    assert grid_filter(theta, series).loglikelihood == pytest.approx(total, abs=0.5)
    assert abs(run_filter(theta, series.months).terms.sum() - total) > 2


def test_a_filtered_value_never_sees_a_later_price(series):
    changed = np.r_[series.log_price[:201], series.log_price[201:] + 0.3]
    ours, other = (
        bands.beliefs(LINEAR, Series(x, given_saturation=35)) for x in (series.log_price, changed)
    )
    assert (ours[0].mean[:201] == other[0].mean[:201]).all()
    assert ours[1].mean[200] != other[1].mean[200]


def test_a_band_is_the_quantile_of_the_mixture_over_draws(series):
    draws = np.array([with_(LINEAR, value_weight=x) for x in (0.01, 0.03, 0.08, 0.3)])
    filtered = bands.values(LINEAR, draws, series)[0]
    mean, variance = np.array([bands.beliefs(x, series)[0] for x in draws])[:, :, 250].T
    for end, share in ((filtered.low, 0.025), (filtered.high, 0.975)):

        def excess(x, share=share):
            return special.ndtr((x - mean) / np.sqrt(variance)).mean() - share

        assert end[250] == pytest.approx(optimize.brentq(excess, 0, 10), abs=1e-4)
