import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from estimation import signing

cents = st.lists(st.integers(990, 1010), min_size=1, max_size=60).map(np.array)


def one_day(values):
    return np.zeros(len(values), dtype=np.int32)


@given(cents)
def test_the_tick_rule_is_the_last_change_and_mirrors(prices):
    signs = signing.tick_rule(one_day(prices), prices / 100)
    expected = np.sign(pd.Series(prices).diff()).replace(0, np.nan).ffill().fillna(0)
    assert list(signs) == list(expected)
    assert list(signing.tick_rule(one_day(prices), 20 - prices / 100)) == list(-signs)


def test_it_looks_back_however_far_but_never_past_the_open():
    prices = np.r_[10.0, np.full(100_000, 11.0), 12.0, 12.0]
    signs = signing.tick_rule(np.r_[one_day(prices[2:]), 1, 1], prices)
    assert list(signs[[0, 1, -3, -2, -1]]) == [0, 1, 1, 0, 0]


@given(cents, st.integers(990, 1000), st.integers(0, 20))
def test_the_midpoint_is_found_in_spite_of_rounding(prices, bid, spread):
    quotes = (np.full(len(prices), side / 100) for side in (bid, bid + spread))
    assert list(signing.quote_rule(prices / 100, *quotes)) == list(
        np.sign(2 * prices - 2 * bid - spread)
    )


def test_zero_missing_and_crossed_quotes_sign_nothing():
    bid, ask = np.array([[0, 10], [np.nan, 10], [9, np.nan], [10, 9], [9, 0]]).T.copy()
    assert not signing.quote_rule(np.full(5, 11.0), bid, ask).any()


def test_the_best_quote_matches_a_table_of_venues():
    rng = np.random.default_rng(0)
    day, venue = np.repeat([0, 1], 200), rng.integers(5, size=400)
    sides = np.where(rng.random((2, 400)) < 0.3, np.nan, rng.random((2, 400)))
    expected = []
    for sign, side in zip((1, -1), sides, strict=True):
        table = pd.DataFrame({"venue": venue, "x": np.nan_to_num(sign * side, nan=-np.inf)})
        standing = table.pivot(columns="venue", values="x").groupby(day).ffill()
        expected.append(sign * standing.max(axis=1).replace(-np.inf, np.nan))
    signing.best_quotes(day, venue, *sides)
    np.testing.assert_array_equal(sides, expected)
