import numpy as np
import pytest
from scipy.stats import norm

import abm

solve = abm.solve_glosten_milgrom
# By rho and price: ask, bid, drift, V, J, and the rates of H's buys and L's sells.
REFERENCE = {
    (2, 0.1): (0.52384, 0.01766, -0.33483, 0.61032, 0.02153, 8.9012, 5.1809),
    (2, 0.3): (0.77728, 0.05929, -0.28210, 0.27345, 0.07200, 7.1434, 5.8000),
    (2, 0.5): (0.88101, 0.11899, 0, 0.14475, 0.14475, 6.4038, 6.4038),
    (2, 0.7): (0.94071, 0.22272, 0.28210, 0.07200, 0.27345, 5.8000, 7.1434),
    (2, 0.9): (0.98234, 0.47616, 0.33483, 0.02153, 0.61032, 5.1809, 8.9012),
    (0.5, 0.1): (0.32305, 0.03866, -0.13785, 1.31272, 0.06370, 3.2949, 1.7633),
    (0.5, 0.3): (0.60539, 0.12430, -0.11767, 0.67809, 0.20360, 2.5797, 2.0194),
    (0.5, 0.5): (0.76517, 0.23483, 0, 0.38939, 0.38939, 2.2584, 2.2584),
    (0.5, 0.7): (0.87570, 0.39461, 0.11767, 0.20360, 0.67809, 2.0194, 2.5797),
    (0.5, 0.9): (0.96134, 0.67695, 0.13785, 0.06370, 1.31272, 1.7633, 3.2949),
}


@pytest.mark.parametrize("rho", [2, 0.5])
def test_the_reference_table(rho):
    solved, prices = solve(r=rho, beta=1), [0.1, 0.3, 0.5, 0.7, 0.9]
    table = solved.table(prices).set_index("price")
    bluffs = ["high_sell_rate", "low_buy_rate"]
    expected = [REFERENCE[rho, p] for p in prices]
    np.testing.assert_allclose(table.drop(columns=bluffs), expected, rtol=0, atol=1e-4)
    assert not table[bluffs].any(axis=None)
    assert (solved.approximate, solved.violation, solved.warnings) == (False, 0, [])


def test_bluffing_is_softened_and_says_by_how_much():
    solved = solve(r=0.02, beta=1)
    expected = [8.1242, 4.3472, 2.5827, 1.3551, 0.3527]
    np.testing.assert_allclose(solved.value_high([0.1, 0.3, 0.5, 0.7, 0.9]), expected, rtol=5e-3)
    assert solved.rates(0.9)["high_sell_rate"] == pytest.approx(0.1247, rel=5e-3)
    assert solved.approximate
    assert solved.violation == pytest.approx(0.0018, abs=1e-4)
    assert "a bluff gains up to 0.0018" in solved.warnings[0]


def breaches(solved, r, beta, delta):
    """The five conditions for both types, in the user's units, at random prices."""
    p = np.sort(np.random.default_rng(0).uniform(0.02, 0.98, 300))
    a, b, f, V, J = (
        solved.ask(p),
        solved.bid(p),
        solved.drift(p),
        solved.value_high,
        solved.value_low,
    )
    hb, hs, lb, ls = solved.rates(p).values()
    buys, sells = beta + p * hb + (1 - p) * lb, beta + p * hs + (1 - p) * ls
    assert ((b > 0) & (b < p) & (p < a) & (a < 1)).all()
    assert (np.diff(V(p)) < 0).all()
    assert (V(p) - V(b) + delta * (1 - b) > 0).all()
    assert (J(p) - J(a) + delta * a > 0).all()
    gaps = [a - p * (beta + hb) / buys, b - p * (beta + hs) / sells]
    gaps += [
        f + (a - p) * buys + (b - p) * sells,
        V(p) - delta * (1 - a) - V(a),
        J(p) - delta * b - J(b),
    ]
    for W in (V, J):
        slope = (W(p + 1e-6) - W(p - 1e-6)) / 2e-6
        gaps.append(r * W(p) - f * slope - beta * (W(a) + W(b) - 2 * W(p)))
    return np.abs(gaps).max()


def test_the_five_conditions_hold_off_the_grid_in_any_units():
    solved = solve(r=1.5, beta=3, delta=0.4)
    assert breaches(solved, 1.5, 3, 0.4) < 2e-5
    assert breaches(solved, 1.5, 3.03, 0.4) > 1e-3
    assert max(solved.residuals.values()) < 2e-5


def test_the_grid_error_is_the_distance_to_a_finer_grid():
    coarse, fine = solve(nodes=401), solve()
    for name in ("ask", "value_high", "high_buy_rate"):
        gap = (coarse.table()[name] - fine.table()[name]).abs().max()
        assert coarse.grid_error[name] == pytest.approx(gap, rel=0.3)


def test_smaller_orders_converge_to_kyle():
    p, errors = np.array([0.1, 0.5]), []
    z = norm.ppf(p)
    value, impact = (norm.pdf(z) - (1 - p) * z) / np.sqrt(2), np.sqrt(2) * norm.pdf(z)
    for delta in (0.1, 0.05, 0.025):
        solved = solve(r=1, beta=0.5 / delta**2, delta=delta, eps=0.02, nodes=801)
        np.testing.assert_allclose(solved.kyle(p)[["value_high", "impact"]].T, [value, impact])
        spread = (solved.ask(p) - solved.bid(p)) / (2 * delta)
        errors.append([*(value - solved.value_high(p)), *(spread - impact)])
    ratios = np.array(errors[1:]) / errors[:-1]
    np.testing.assert_allclose(ratios[:, :2], 0.5, atol=0.03)  # first order in delta
    assert ((ratios > 0) & (ratios < 0.75)).all()


def test_the_notes_iteration_is_a_fifth_too_low_because_of_its_end_value():
    found = solve(method="iteration")
    assert found.value_high(0.5) == pytest.approx(0.1153, abs=1e-4)
    assert found.approximate
    assert "-20.3%" in found.warnings[0]
    assert solve(method="iteration", nodes=201).statistics["value_error"] < -0.19
    assert abs(solve(method="iteration", nodes=401, end_value=2).statistics["value_error"]) < 0.02


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"method": "iteration", "step": 0.1}, "broke down"), ({"r": 1e-7}, "rates closer")],
)
def test_a_failure_to_converge_is_an_error(settings, message):
    with pytest.raises(abm.ConvergenceError, match=message):
        solve(**settings)


@pytest.mark.parametrize(
    "settings",
    [{"method": "x"}, {"nodes": 400}, {"step": 0.1}, {"method": "iteration", "step": -1}, {"r": 0}],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(abm.ParameterError):
        solve(**settings)


def test_the_ends_absorb_and_other_prices_are_refused():
    solved = solve()
    assert solved.value_high([0, 1]).tolist() == solved.value_low([1, 0]).tolist() == [np.inf, 0]
    assert (solved.ask(1), solved.bid(0), solved.drift(1)) == (1, 0, 0)
    assert solved.ask(np.full((2, 3), 0.5)).shape == (2, 3)
    for price in (1.5, np.nan, "high"):
        with pytest.raises(abm.ParameterError, match="probability"):
            solved.ask(price)


def test_comparative_statics_have_the_signs_of_theory():
    table = solve(nodes=401).comparative_statics().set_index("parameter")
    signs = np.sign(table[["spread", "insider_profit"]].groupby(level=0).diff().dropna())
    assert signs.loc["announcement_rate"].to_numpy().tolist() == [[1, -1]] * 2
    assert signs.loc["noise_rate"].to_numpy().tolist() == [[-1, 1]] * 2
    assert signs.loc["order_size"].to_numpy().tolist() == [[0, 1]] * 2
