"""Dates that are written as one number: serials, epochs, and years with a fraction."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from abm._data.times.clock import SERIAL_OF_1970, epoch_ticks

_SERIALS = (367, 80_000)  # 1901 to 2119
_NUMBER = re.compile(r"-?\d{1,19}([.,]\d+)?([eE]\+?\d\d?)?", re.ASCII)


def compact_formats(text: str) -> list[list[str]]:
    """For a run of digits, groups of formats: a later group counts only if no earlier one fits."""
    by_length = {4: [["%Y"]], 6: [["%Y%m"], ["%y%m%d", "%d%m%y", "%m%d%y"]]}
    by_length[8] = [["%Y%m%d"], ["%d%m%Y", "%m%d%Y"]]
    return by_length.get(len(text), []) if text.isdecimal() else []


def from_numbers(texts: Sequence[str]) -> pd.DatetimeIndex | None:
    """With any time of day; None unless they are all of one such kind."""
    if not all(map(_NUMBER.fullmatch, texts)):
        return None
    values = np.array([float(text.replace(",", ".")) for text in texts])
    low, high, fractions = values.min(), values.max(), values % 1
    if low >= 1600 and high < 2200 and np.ptp(values) < len(values):
        return _from_years(values) if fractions.any() else None
    if _SERIALS[0] <= low and high < _SERIALS[1]:
        seconds = np.round((values - SERIAL_OF_1970) * 86_400).astype("datetime64[s]")
        return pd.DatetimeIndex(seconds)
    if low > 1e13 and high < 2.2e13 or low > 1.9e11 and high < 2.1e11:  # noqa: RUF021
        return pd.to_datetime(texts, format="%Y%m%d%H%M%S"[: len(texts[0]) - 2], errors="coerce")
    if (ticks := epoch_ticks(max(-low, high))) is None:
        return None
    stamps = pd.DatetimeIndex(np.round(values / ticks).astype("datetime64[s]"))
    # Midnight east of Greenwich is still the day before in UTC.
    early = (stamps.day_of_week == 6).any() and not np.isin(stamps.day_of_week, (4, 5)).any()
    return stamps.ceil("D") if early and stamps.normalize().is_unique else stamps


def _from_years(values: np.ndarray) -> pd.DatetimeIndex | None:
    """Shiller's 1871.1 is October; in 1871.79 the fraction is of the year."""
    years, hundredths = values.astype(int), 100 * (values % 1)
    months = hundredths.round()
    if not (np.abs(hundredths - months) < 1e-6).all() or months.min() < 1 or months.max() > 12:
        twelfths = hundredths * 0.12
        starts = (np.abs(twelfths - twelfths.round()) < 0.1).all()
        middles = (np.abs(twelfths % 1 - 0.5) < 0.1).all()
        if not (starts or middles):
            return None
        months = np.floor(twelfths + 0.25) + 1
    numbers = (12 * (years - 1970) + months - 1).astype(int)
    return pd.DatetimeIndex(numbers.astype("datetime64[M]").astype("datetime64[s]"))


def are_dates(texts: Sequence[str]) -> bool:
    """Whether numbers under no telling name can only be dates: in order, and closely spaced."""
    if len(texts) < 5:
        return False
    formats = [form for group in compact_formats(texts[0])[:1] for form in group]
    if formats and len({len(text) for text in texts}) == 1:
        dates = pd.to_datetime(texts, format=formats[0], errors="coerce")
    elif (dates := from_numbers(texts)) is None:
        return False
    steps = np.diff(dates) / np.timedelta64(1, "D")
    if dates.isna().any() or dates.year.min() < 1600 or dates.year.max() > 2100:
        return False
    counter = len(texts[0]) < 6 and texts[0].isdecimal() and (np.abs(steps) == 1).all()
    serial = (
        len(texts[0].partition(".")[0]) < 6 and not 1600 <= float(texts[0].replace(",", ".")) < 2200
    )
    whole_days = not serial or (len(set(dates.time)) == 1 and dates.year.min() > 1927)
    ordered = (steps >= 0).mean() > 0.98 or (steps <= 0).mean() > 0.98
    return bool(ordered and whole_days and not counter and 0 < np.median(np.abs(steps)) < 370)
