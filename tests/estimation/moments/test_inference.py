import numpy as np
import pytest

from estimation.moments import inference
from estimation.moments.ridge import Ridge, Stop
from estimation.optimise.space import SearchRange, Space
from estimation.optimise.uncertainty import describe, symmetric_ends
from markets.schmitt_westerhoff.params import SchmittWesterhoffParams


def test_the_j_test_is_chi_squared_under_ideal_weights():
    rng = np.random.default_rng(0)
    test = inference.j_test(11.07, rng.normal(size=(8, 3)), rng.normal(size=(20_000, 8)))
    assert test["j_degrees_of_freedom"] == 5
    assert test["j_p_value"] == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 / 20_000))


def ridge(centre_of, strength):
    """Residuals strength (x0 - 0.5) and 100 (x1 - centre_of(x0)), under unit noise."""
    across = np.array([[0.0], [100.0]])
    shares = np.linspace(0, 1, 11)
    stops = [Stop(np.array([x, centre_of(x)]), (strength * (x - 0.5)) ** 2, across) for x in shares]
    return Ridge(0, stops)


NOISE = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1.0]])


def test_a_straight_ridge_gives_the_usual_intervals():
    slopes = np.array([[10, 0], [-30, 100.0]])
    ends = inference.ridge_ends(ridge(lambda x: 0.3 * x, 10), slopes, NOISE)
    usual = symmetric_ends(np.array([0.5, 0.15]), inference.deviations(slopes, NOISE))
    np.testing.assert_allclose(ends, usual, atol=0.003)


def test_a_bent_ridge_widens_them_on_its_own_side():
    slopes = np.array([[4, 0], [0, 100.0]])
    low, high = inference.ridge_ends(ridge(lambda x: (x - 0.5) ** 2, 4), slopes, NOISE)[1]
    assert low == pytest.approx(-0.0196, abs=1e-3)
    assert high == pytest.approx((1.96 / 4) ** 2, abs=0.01)


def test_a_long_interval_that_runs_to_the_end_of_the_search_is_not_stated():
    ranges = dict.fromkeys(("herding_slope", "herding_max"), SearchRange(1, 10))
    space = Space(SchmittWesterhoffParams(), ranges)
    errors = describe(space, np.array([0.7, 0.5]), np.array([[0.6, 1.0], [0.3, 0.7]]))
    assert errors.intervals == {"herding_max": pytest.approx((3.7, 7.3))}
    assert errors.warnings[0].startswith("herding_slope is unidentified")
