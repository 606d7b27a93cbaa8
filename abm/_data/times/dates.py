"""Dates as people write them. One format must fit a whole column."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from abm._data.times import clock, months, numbered_dates
from markets.errors import DataError, ParameterError, option, option_name

_WORD = r"[^\W\d_]{2,12}\.?"
_SHAPE = re.compile(
    rf"({_WORD},? )?(\d{{1,4}}([-/.]) ?\d{{1,2}}\3 ?\d{{1,4}}\.?"
    r"|\d{4}[-/M]\d\d|\d\d?/\d{4}|\d{4}[- ]?Q[1-4]|\d{4} ?[年년] ?\d\d? ?[月월]( ?\d\d? ?[日일])?"
    rf"|\d{{4}}[- ]{_WORD}([- ]\d\d?)?|\d\d[A-Za-z]{{3}}\d{{4}}"
    rf"|(\d\d?(\.|st|nd|rd|th|er)?[- /](de )?)?[^\W\d_]{{3,12}}\.?,?[- /](de )?"
    r"(\d\d?(st|nd|rd|th)?,? )?'?(\d\d|\d{4})( г\.)?)"
)
_DAY_MONTH = ("%m/%d/", "%d/%m/", "%d.%m.", "%m.%d.", "%d-%m-", "%m-%d-")
_FORMATS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y-%m", "%Y/%m", "%m/%Y", "%y-%m-%d", "%y/%m/%d"),
    *(start + year for start in (*_DAY_MONTH, "%d %b ", "%b %d ", "%b ") for year in ("%Y", "%y")),
    *("%Y %b %d", "%Y %b", "%YM%m"),
)
_DASHES = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2013\u2212年月년월", "-") | dict.fromkeys("日일\u200e\u200f")
)
_CENTURY = 36_525  # days


def looks_like_date(text: str) -> bool:
    """Whether the text has the shape of a date, which a plain number never has."""
    return len(text) < 80 and _SHAPE.fullmatch(_day_of(text)) is not None


def parse_dates(
    texts: Sequence[str], where: Callable[[int], str], date_format: str | None, monthly: bool
) -> pd.DatetimeIndex:
    """The calendar days of a column, as written; `where` names a row in an error.

    Of two formats that fit, it takes the one that orders the rows and, in a `monthly` table,
    puts them in different months.
    """
    days = pd.Index([re.sub(r"\.0$", "", x) if x[:-2].isdecimal() else _day_of(x) for x in texts])
    groups = numbered_dates.compact_formats(days[0])
    if date_format is not None:
        groups = [[re.sub(r"[ T]*%[HI].*", "", date_format)]]
    elif not (groups and days.str.len().nunique() == 1 and len(days[0]) > 4):
        stamps = numbered_dates.from_numbers(days)
        if stamps is not None and stamps.notna().all():
            return stamps.normalize()
    if not groups or _read(days[:3], groups[0][0]).isna().all():
        days = _tidied(days)
        groups = groups or [[form for form in _FORMATS if _read(days[:3], form).notna().any()]]
    readings: dict[str, pd.DatetimeIndex] = {}
    for formats in groups:
        readings |= {form: _read(days, form) for form in formats or _FORMATS[:1]}
        if complete := {form: dates for form, dates in readings.items() if dates.notna().all()}:
            return _the_one(complete, texts, where, monthly)
    closest = min(readings.values(), key=lambda dates: dates.isna().sum())
    row = int(np.argmax(closest.isna()))
    raise DataError(
        f"{where(row)}: cannot read {texts[row]!r:.60} as a date like the others. Correct it, "
        f"or give the format, as in {option('date_format', '%d/%m/%Y')}."
    )


def times_of_day(texts: Sequence[str]) -> pd.TimedeltaIndex | None:
    """From each day's midnight, less any offset from UTC; None unless every text has one."""
    if (stamps := numbered_dates.from_numbers(texts)) is not None:
        return stamps - stamps.normalize()
    clocks = clock.read_clocks(pa.array([text[-80:] for text in texts], pa.string()))
    if not clocks.found.all():
        return None
    return pd.to_timedelta(np.round((clocks.time - clocks.offset) / 1e6), "ms")


def _day_of(text: str) -> str:
    text = text[:200] if text.isascii() else unicodedata.normalize("NFKC", text[:200])
    return clock.without_clock(text)


def _tidied(days: pd.Index) -> pd.Index:
    """Words, quarters and spaces rewritten in the few forms of `_FORMATS`."""
    if re.fullmatch(r"[\d/.M-]*\d", days[0], re.ASCII):
        return days
    bare = [re.sub(r"(?<=\d[-./]) (?=\d)", "", x.translate(_DASHES)).rstrip(".- ") for x in days]
    quarter = re.compile(r"(?<=\d{4})[- ]?Q([1-4])$")
    bare = [quarter.sub(lambda found: f"-{3 * int(found[1])}", x) for x in bare]
    return pd.Index(months.in_english(bare))


def _the_one(
    complete: dict[str, pd.DatetimeIndex],
    texts: Sequence[str],
    where: Callable[[int], str],
    monthly: bool,
) -> pd.DatetimeIndex:
    ordered = {form: dates for form, dates in complete.items() if _is_ordered(dates)} or complete
    if monthly:
        ordered = {form: dates for form, dates in ordered.items() if _is_monthly(dates)} or ordered
    (form, dates), *others = ordered.items()
    for other_form, other in others:
        if not dates.equals(other):
            row = int(np.argmax(dates != other))
            raise DataError(
                f"{where(row)}: {texts[row]!r} may be {dates[row]:%d %B %Y} or "
                f"{other[row]:%d %B %Y}. Say which, with {option('date_format', form)} or "
                f"{option('date_format', other_form)}."
            )
    return dates


def within(dates: np.ndarray, start: object, end: object) -> np.ndarray:
    """Which dates lie from a user's `start` to their `end`, both included."""
    days, keep = dates.astype("datetime64[D]"), np.ones(len(dates), dtype=bool)
    if start is not None:
        keep &= days >= np.datetime64(parse_period(option_name("start"), start).start_time, "D")
    if end is not None:
        keep &= days <= np.datetime64(parse_period(option_name("end"), end).end_time, "D")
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
        dates = _across_centuries(dates) if dates.notna().all() else dates
    return dates.where(dates.year >= 1000)


def _across_centuries(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """A series of over a hundred years runs through the same two digits twice."""
    steps = np.diff(dates, prepend=dates[:1]) / np.timedelta64(1, "D")
    if not (
        turns := (np.round(steps / _CENTURY) * (np.abs(steps) > 0.9 * _CENTURY)).cumsum()
    ).any():
        return dates
    back = (turns - turns.min()).astype(int).clip(max=3)
    months = dates.to_numpy().astype("datetime64[M]")
    moved = pd.DatetimeIndex((months - 1200 * back) + (dates.to_numpy() - months))
    return moved if _is_ordered(moved) else dates


def _is_ordered(dates: pd.DatetimeIndex) -> bool:
    return bool(dates.is_monotonic_increasing or dates.is_monotonic_decreasing)


def _is_monthly(dates: pd.DatetimeIndex) -> bool:
    return bool(dates.unique().to_period("M").is_unique)
