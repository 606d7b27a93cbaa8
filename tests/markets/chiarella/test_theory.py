import numpy as np
import pytest
from scipy import ndimage, signal

import abm

FIGURE_2 = {"kappa": 0.08, "beta": 0.1, "gamma": 50}
QUIET = {"sigma_N": 0, "sigma_V": 0, "g": 0, "sigma_0": 0}


@pytest.mark.parametrize("alpha", [1 / 7, 0.5])
@pytest.mark.parametrize("kappa", [0.01, 0.08, 0.4])
@pytest.mark.parametrize("excess", [-0.3, -0.001, 0.001, 2])
def test_the_cycle_appears_exactly_when_3_6_holds(alpha, kappa, excess):
    beta = (1 + excess) * (alpha + kappa) / (alpha * 50)
    found = abm.solve_chiarella(alpha=alpha, kappa=kappa, gamma=50, beta=beta)
    assert found.damping == pytest.approx(alpha + kappa - alpha * 50 * beta)
    assert found.condition_holds == (found.period is not None) == (excess > 0)
    if excess == 0.001:  # Hopf's frequency, and the amplitude that averaging (3.4) gives
        assert found.period == pytest.approx(2 * np.pi / np.sqrt(alpha * kappa), rel=1e-3)
        assert found.table().trend.max() == pytest.approx(2 * np.sqrt(excess) / 50, rel=0.01)


def test_figure_2s_cycle_attracts_from_inside_and_outside():
    found = abm.solve_chiarella(**FIGURE_2)
    assert (found.amplitude, found.table().trend.max()) == pytest.approx((1.0, 0.08), rel=0.05)
    for start in (0.001, 3):
        late = found.path(600, start).query("month > 300")
        assert late.mispricing.max() == pytest.approx(found.amplitude, rel=1e-4)
        peaks = late.month.to_numpy()[signal.find_peaks(late.mispricing)[0]]
        assert np.diff(peaks) == pytest.approx(found.period, abs=0.15)


def test_euler_steps_converge_to_the_flow_and_scale_the_noise():
    found = abm.solve_chiarella(**FIGURE_2, **QUIET, initial_mispricing=0.1)
    exact = found.path(100)[["mispricing", "trend"]][::10].to_numpy()
    coarse, fine = (
        np.abs(found.simulate(100, rng=0, substeps=n)[["mispricing", "trend"]] - exact).max().max()
        for n in (100, 1000)
    )
    assert fine == pytest.approx(coarse / 10, rel=0.05)
    noisy = abm.solve_chiarella(kappa=0, beta=0).simulate(4000, rng=0, substeps=10)
    assert noisy.log_price.diff().std() == pytest.approx(0.043, rel=0.05)


@pytest.mark.parametrize("lag", [0, 1])
def test_monthly_growth_is_that_of_a_small_swing(lag):
    params = {"kappa": 0.08, "beta": 0.029, "gamma": 50, "trend_lag": lag, "v_0": 0, **QUIET}
    swing = abm.simulate("chiarella", 3000, rng=0, initial_mispricing=1e-4, **params).mispricing
    measured = (swing[2800:].abs().max() / swing[800:1000].abs().max()) ** (1 / 2000)
    assert measured == pytest.approx(abm.solve_chiarella(**params).monthly_growth, abs=3e-4)


def test_cubic_demand_rests_away_from_value():
    found = abm.solve_chiarella(kappa=-0.011, kappa_3=0.269, beta=0.018)
    assert found.period is None
    assert found.path(3000, 0.01).mispricing.iloc[-1] == pytest.approx(found.rest)
    assert found.rest == pytest.approx(np.sqrt(0.011 / 0.269))


def test_a_price_that_nothing_pulls_back_is_reported():
    found = abm.solve_chiarella(kappa=-0.1)
    assert "run away" in found.summary()
    with pytest.raises(abm.ParameterError, match="runs away"):
        found.path(1000)


def density(values):
    heights = np.histogram((values - values.mean()) / values.std(), 80, (-4, 4))[0]
    heights = ndimage.gaussian_filter1d(heights.astype(float), 1)
    return heights / heights.max()


@pytest.mark.parametrize(
    ("params", "modes", "sd", "centre"),
    [
        ({}, 1, 0.33, 1),
        ({"kappa": -0.011, "kappa_3": 0.269, "beta": 0.018, "sigma_N": 0.042}, 2, 0.26, 0.83),
        (
            {"kappa": 0, "kappa_3": 0.4, "beta": 0.03, "gamma": 50}
            | {"sigma_N": 0.04, "sigma_V": 0.02, "g": 0.001},
            2,
            None,
            None,
        ),
    ],
    ids=["table 3", "table 5", "figure 15"],
)
def test_mode_counts_over_two_million_months(params, modes, sd, centre):
    with pytest.warns(abm.AbmWarning, match="range of a float"):
        run = abm.simulate("chiarella", 2_000_000, rng=0, **params)
    mispricing, trend = density(run.mispricing), density(run.trend)
    assert len(signal.find_peaks(mispricing, prominence=0.02)[0]) == modes
    assert len(signal.find_peaks(trend, prominence=0.02)[0]) == 1
    if sd:
        assert run.mispricing.std() == pytest.approx(sd, abs=0.01)
        assert mispricing[38:42].min() == pytest.approx(centre, abs=0.03)
    else:  # flat-topped: 0.45 deviations out, it has fallen less than a normal
        assert trend[[35, 44]].min() > np.exp(-(0.45**2) / 2)
