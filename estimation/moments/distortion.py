"""The gap between the real price and the present value of the dividends that followed."""

from dataclasses import dataclass

import numpy as np

from markets.errors import DataError, ParameterError, option

_GROWTH_YEARS = 10
FEWEST_MONTHS = 24 * _GROWTH_YEARS


@dataclass(frozen=True, eq=False)
class Distortion:
    """Monthly real log prices beside Shiller's (2015) value, known only in hindsight."""

    log_price: np.ndarray
    log_value: np.ndarray
    discount_rate: float  # the constant real rate a year, as a fraction
    dividend_growth: float  # real growth a year after the last month, as a fraction

    @property
    def gaps(self) -> np.ndarray:
        return np.abs(self.log_price - self.log_value)


def measure_distortion(
    price: np.ndarray,
    dividend: np.ndarray,
    cpi: np.ndarray,
    discount_rate: float | None = None,
    dividend_growth: float | None = None,
) -> Distortion:
    """Discount the later real dividends of each month; `dividend` is at a yearly rate.

    By default the rate is the series' geometric mean real return, and dividends go on
    growing as they did in the last ten years.
    """
    if len(price) < FEWEST_MONTHS:
        raise DataError(
            f"The distortion needs at least {FEWEST_MONTHS} months of price, dividend and CPI, "
            f"but there are {len(price)}. Give a longer series."
        )
    deflator = cpi[-1] / cpi
    real_price, payout = price * deflator, dividend * deflator / 12
    if discount_rate is None:
        monthly = np.log((real_price[1:] + payout[1:]) / real_price[:-1]).mean()
        discount_rate = float(np.expm1(12 * monthly))
        if discount_rate >= 1:
            raise DataError(
                f"The monthly table implies a real return of {discount_rate:,.0%} a year. Check "
                "that price and dividend are in the same units."
            )
    if dividend_growth is None:
        decade = payout[-1] / payout[-1 - 12 * _GROWTH_YEARS]
        dividend_growth = float(decade ** (1 / _GROWTH_YEARS) - 1)
    if not -1 < dividend_growth < discount_rate < 1:
        raise ParameterError(
            f"The discount rate ({discount_rate:.4g}) must exceed the growth of dividends "
            f"({dividend_growth:.4g}), and both are fractions a year: 0.076, not 7.6. Set them "
            f"with {option('discount_rate')} and {option('dividend_growth')}."
        )

    discount, growth = (1 + discount_rate) ** (1 / 12), (1 + dividend_growth) ** (1 / 12)
    value = np.empty(len(price))
    value[-1] = payout[-1] * growth / (discount - growth)
    for month in range(len(price) - 2, -1, -1):
        value[month] = (value[month + 1] + payout[month + 1]) / discount
    return Distortion(np.log(real_price), np.log(value), discount_rate, dividend_growth)
