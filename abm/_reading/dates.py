"""Dates as people write them. One format must fit a whole column."""

import datetime
import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from markets.errors import DataError, ParameterError

# The calendar day as written counts; a time of day and its zone are dropped.
_TIME = re.compile(
    r"[ T,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)?( ?[AP]M)? ?(Z|UTC|[+-]\d\d:?\d\d)?$", re.I
)
_SHAPE = re.compile(
    r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}|\d{4}[-/]\d\d|\d\d?/\d{4}"
    r"|(\d{1,2}\.?[- /])?[^\W\d]{3,9}\.?[- /](\d{1,2},? )?(\d\d|\d{4})"
)
_DAY_MONTH = ("%m/%d/", "%d/%m/", "%d.%m.", "%m.%d.", "%d-%m-", "%m-%d-")
_NAMED = ("%d %b ", "%d %B ", "%d-%b-", "%b %d, ", "%B %d, ", "%b %d ", "%b ", "%B ", "%b-")
_FORMATS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y-%m", "%Y/%m", "%m/%Y", "%y-%m-%d", "%y/%m/%d"),
    *(start + year for start in _DAY_MONTH + _NAMED for year in ("%Y", "%y")),
)
_BY_DIGITS = {4: "%Y", 6: "%Y%m", 8: "%Y%m%d"}
_EXCEL_DIGITS = 5


def looks_like_date(text: str) -> bool:
    """Whether the text has the shape of a date, which a plain number never has."""
    return _SHAPE.fullmatch(_TIME.sub("", text)) is not None


def parse_dates(
    texts: Sequence[str], where: Callable[[int], str], date_format: str | None, monthly: bool
) -> pd.DatetimeIndex:
    """Read a column of dates; `where` names a row in an error.

    Of two formats that fit, it takes the one that orders the rows and, in a `monthly` table,
    puts them in different months.
    """
    days = pd.Index([_TIME.sub("", text) for text in texts])
    if date_format is not None:
        formats = [re.sub(r"[ T]*%[HI].*", "", date_format)]
    elif days[0].isdecimal():
        if all(day.isdecimal() and len(day) == _EXCEL_DIGITS for day in days):
            return pd.to_datetime(days.astype(int), unit="D", origin="1899-12-30")
        formats = [_BY_DIGITS.get(len(days[0]), _FORMATS[0])]
    else:
        formats = [form for form in _FORMATS if _read(days[:3], form).notna().any()]
    readings = {form: _read(days, form) for form in formats or _FORMATS[:1]}
    complete = {form: dates for form, dates in readings.items() if dates.notna().all()}
    if not complete:
        closest = min(readings.values(), key=lambda dates: dates.isna().sum())
        row = int(np.argmax(closest.isna()))
        raise DataError(
            f"{where(row)}: cannot read {texts[row]!r:.60} as a date like the others. Correct it, "
            "or give the format with --date-format, such as %d/%m/%Y."
        )
    ordered = {form: dates for form, dates in complete.items() if _is_ordered(dates)} or complete
    if monthly:
        ordered = {form: dates for form, dates in ordered.items() if _is_monthly(dates)} or ordered
    (form, dates), *others = ordered.items()
    for other_form, other in others:
        if not dates.equals(other):
            row = int(np.argmax(dates != other))
            raise DataError(
                f"{where(row)}: {texts[row]!r} may be {dates[row]:%d %B %Y} or "
                f"{other[row]:%d %B %Y}. Say which, with --date-format {form} or {other_form}."
            )
    return dates


def within(dates: np.ndarray, start: object, end: object) -> np.ndarray:
    """Which dates lie from a user's `start` to their `end`, both included."""
    days, keep = dates.astype("datetime64[D]"), np.ones(len(dates), dtype=bool)
    if start is not None:
        keep &= days >= np.datetime64(parse_period("start", start).start_time, "D")
    if end is not None:
        keep &= days <= np.datetime64(parse_period("end", end).end_time, "D")
    return keep


def parse_period(name: str, value: object) -> pd.Period:
    """A user's `start` or `end`: a year, a month or a day."""
    text = f"{value:%Y-%m-%d}" if isinstance(value, datetime.date) else str(value)
    try:
        if re.fullmatch(r"\d{4}(-\d\d){0,2}", text):
            datetime.date.fromisoformat(f"{text}-01-01"[:10])
            return pd.Period(text)
    except ValueError:
        pass
    raise ParameterError(f"{name} must be a date like 2014, 2014-12 or 2014-12-31, not {text!r}.")


def _read(days: pd.Index, form: str) -> pd.DatetimeIndex:
    try:
        dates = pd.to_datetime(days, format=form, errors="coerce")
    except (ValueError, re.error) as error:
        raise ParameterError(f"The date format {form!r} is not valid: {error}.") from None
    if "%y" in form:  # prices come from the past
        future = dates.year > datetime.date.today().year
        dates = dates.where(~future, dates - pd.DateOffset(years=100))
    return dates.where(dates.year >= 1000)


def _is_ordered(dates: pd.DatetimeIndex) -> bool:
    return bool(dates.is_monotonic_increasing or dates.is_monotonic_decreasing)


def _is_monthly(dates: pd.DatetimeIndex) -> bool:
    return bool(dates.unique().to_period("M").is_unique)
