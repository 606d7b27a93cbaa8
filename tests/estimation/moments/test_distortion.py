import numpy as np
import pytest

import abm


def test_steady_growth_gives_gordons_value(monthly):
    series = abm.read_distortion(monthly, discount_rate=0.06).series
    growth, discount = 1.02 ** (1 / 12), 1.06 ** (1 / 12)
    real_payout = monthly.dividend / 12 * monthly.cpi.iloc[-1] / monthly.cpi
    assert series.dividend_growth == pytest.approx(0.02)
    np.testing.assert_allclose(np.exp(series.log_value), real_payout * growth / (discount - growth))


def test_a_price_that_is_always_fair_has_no_distortion(monthly):
    series = abm.read_distortion(monthly.assign(price=20 * monthly.dividend)).series
    assert series.gaps.max() < 1e-9
    assert abm.read_distortion(monthly).series.gaps.mean() > 0.1


@pytest.mark.parametrize(("rate", "expected"), [(None, 0.285), (0.076, 0.304), (0.0787, 0.331)])
def test_shillers_data_give_the_reference_values(shiller, rate, expected):
    series = abm.read_distortion(shiller, end="2015-10", discount_rate=rate).series
    assert len(series.gaps) == 1738
    assert series.gaps.mean() == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda t: t.drop(columns="cpi"), {}, "named price, dividend and cpi"),
        (lambda t: t.drop(index=100), {}, r"1998-06-01\) is not one month after"),
        (lambda t: t.assign(cpi=t.cpi.mask(t.index == 5, 0)), {}, r"1990-06-01\): 'cpi' is 0"),
        (lambda t: t[:100], {}, "at least 240 months"),
        (lambda t: t, {"discount_rate": 0.01}, "must exceed the growth"),
        (lambda t: t, {"discount_rate": 7.6}, "fractions"),
    ],
)
def test_bad_dividend_data_are_named(monthly, spoil, options, message):
    with pytest.raises(abm.AbmError, match=message):
        abm.read_distortion(spoil(monthly), **options)


def test_dividends_in_other_units_are_named_as_the_cause(monthly):

    with pytest.raises(abm.DataError, match="same units"):
        abm.read_distortion(monthly.assign(dividend=100 * monthly.dividend))
