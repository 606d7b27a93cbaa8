"""The time stamps of a table of ticks, to the nanosecond."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

from abm._data.ticks.table import TickTable, coded, first_row_of
from abm._data.times import clock as parser
from abm._data.times.clock import SECOND, SERIAL_OF_1970
from abm._data.times.dates import parse_dates
from markets.errors import DataError, ParameterError, option

_NUMBER = r"^\s*(?P<whole>\d{1,19})(?:[.,](?P<fraction>\d{0,9})\d*)?\s*$"
_EPOCH_SECONDS = (3.2e8, 4e9)  # 1980 to 2096, which leaves out stamps like 202401120930
_BATCH = 2**19


class Times(NamedTuple):
    """Nanoseconds since 1970, in order of rows."""

    instant: np.ndarray  # in UTC if the stamps carry a zone, which sorts through a change of clocks
    local: np.ndarray  # on the exchange's clock
    zoned: bool


@dataclass
class _Parts:
    """A batch of stamps: the time of day or the whole stamp, and what came with it."""

    clock: np.ndarray
    date: pa.Array | None = None
    offset: np.ndarray | None = None
    whole: bool = False


def read_times(
    table: TickTable, date_format: str | None, timezone: str | None, warnings: list[str]
) -> Times:
    """The table's stamps, from one column or from a date and a time of day."""
    if "time" not in table and "date" in table:  # a column called date may hold whole stamps
        names = ["time" if role == "date" else role for role in table.columns.column_names]
        table.columns = table.columns.rename_columns(names)
    table.require("time")
    column = table.columns["time"]
    if column.null_count:
        row = compute.index(column.is_null(), True).as_py()
        raise DataError(f"{table.where(row)} has no time. Fill it in, or remove the row.")
    batches = [
        _split(column.slice(first, _BATCH).combine_chunks(), first, table.where)
        for first in range(0, len(column), _BATCH)
    ]
    table.columns = table.columns.drop_columns("time")  # by far the largest
    if len({(part.whole, part.date is None, part.offset is None) for part in batches}) > 1:
        raise DataError(f"{table.source} writes its times in several ways. Use one.")
    local = np.concatenate([part.clock for part in batches])
    if not batches[0].whole:
        if batches[0].date is not None:
            local += _midnights(pa.chunked_array([p.date for p in batches]), table, date_format)
        elif "date" in table:
            local += _midnights(table.columns["date"], table, date_format)
        else:
            local += _only_day(table, local, warnings)
    offsets = [part.offset for part in batches if part.offset is not None]
    if not offsets:
        if timezone is not None:
            raise ParameterError(
                f"The times of {table.source} carry no zone, so they cannot be moved to "
                f"{timezone}. Drop {option('timezone')}, and give {option('hours')} on the file's "
                "own clock."
            )
        return Times(local, local, zoned=False)
    instant = local - np.concatenate(offsets)
    return Times(instant, local if timezone is None else _on_clock(instant, timezone), zoned=True)


def _midnights(column: pa.ChunkedArray, table: TickTable, date_format: str | None) -> np.ndarray:
    codes, texts = coded(column)
    where, used = first_row_of(codes, table.where), pd.unique(codes)
    dates = parse_dates([texts[c] for c in used], lambda i: where(used[i]), date_format, False)
    if (far := (dates.year < 1800) | (dates.year > 2200)).any():
        raise DataError(f"{where(used[far.argmax()])}: no trade dates from {dates[far][0].year}.")
    midnights = np.zeros(len(texts), dtype=np.int64)
    midnights[used] = dates.as_unit("ns").asi8
    return midnights[codes]


def _only_day(table: TickTable, clock: np.ndarray, warnings: list[str]) -> int:
    """The date in the file's name, for times of day alone."""
    if np.diff(clock).min(initial=0) < -3600 * SECOND:
        raise DataError(
            f"{table.source} has times of day that run backwards, and no dates. Add a date column."
        )
    for ymd in re.findall(r"(?<!\d)((?:19|20)\d\d)-?(\d\d)-?(\d\d)(?!\d)", Path(table.source).name):
        if pd.notna(date := pd.to_datetime("".join(ymd), format="%Y%m%d", errors="coerce")):
            return int(date.value)
    warnings.append(f"{table.source} has no dates, so it is read as one day, called 1970-01-01.")
    return 0


def _on_clock(instant: np.ndarray, timezone: str) -> np.ndarray:
    try:
        return pd.to_datetime(instant, utc=True).tz_convert(timezone).tz_localize(None).asi8
    except (KeyError, ValueError, OSError):
        raise ParameterError(f"Unknown time zone {timezone!r}. Try America/New_York.") from None


def _split(stamps: pa.Array, first: int, where: Callable[[int], str]) -> _Parts:
    kind = stamps.type
    if pa.types.is_timestamp(kind):
        instant = _integers(stamps.cast(pa.timestamp("ns", kind.tz)))
        if kind.tz is None:
            return _Parts(instant, whole=True)
        local = _integers(compute.local_timestamp(stamps).cast(pa.timestamp("ns")))
        return _Parts(local, offset=local - instant, whole=True)
    if pa.types.is_time(kind):
        return _Parts(_integers(stamps.cast(pa.time64("ns"))))
    if pa.types.is_duration(kind):
        return _Parts(_integers(stamps.cast(pa.duration("ns"))))
    if pa.types.is_floating(kind):  # as text it could take an exponent
        stamps = pa.array(
            np.char.mod("%.9f" if stamps[0].as_py() < 86_400 else "%.6f", stamps.to_numpy())
        )
    text = stamps.cast(pa.string())
    numeric = re.match(_NUMBER, text[0].as_py()) is not None
    if not numeric and compute.all(compute.match_substring(text, ":")).as_py():
        try:
            return _Parts(_integers(text.cast(pa.timestamp("ns"))), whole=True)
        except pa.ArrowInvalid:
            pass

    def refuse(odd: np.ndarray) -> None:
        if odd.any():
            row = int(odd.argmax())
            raise DataError(
                f"{where(first + row)}: cannot read {text[row].as_py()!r:.60} as a time like "
                "2024-01-31 09:30:00.125, 9:30:00, or seconds since midnight or 1970."
            )

    if not numeric:
        return _from_clocks(parser.read_clocks(text), refuse)
    fields = compute.extract_regex(text, _NUMBER)
    refuse(fields.is_null().to_numpy(zero_copy_only=False))
    whole = fields.field("whole").cast(pa.uint64()).to_numpy()
    return _from_numbers(whole, parser.nanoseconds(fields.field("fraction")), refuse)


def _from_numbers(
    whole: np.ndarray, fraction: np.ndarray, refuse: Callable[[np.ndarray], None]
) -> _Parts:
    """Seconds since midnight; or since 1970 in UTC, in a unit that their size gives away."""
    if whole[0] < 86_400:
        days = whole + fraction / SECOND
        serials = len(days) >= 20 and days.min() > 30_000 and np.ptp(days) < 4000
        if serials and ((days % 1 > 0.25) & (days % 1 < 0.92)).all():  # a spreadsheet's, by day
            return _Parts(
                _to_milliseconds((whole - float(SERIAL_OF_1970)) + fraction / SECOND), whole=True
            )
        if len(days) >= 20 and days.max() < 1:  # and its times of day
            return _Parts(_to_milliseconds(days))
        refuse(whole >= 86_400)
        return _Parts(whole.astype(np.int64) * SECOND + fraction)
    ticks = parser.epoch_ticks(float(whole[0])) or 1
    refuse((whole < _EPOCH_SECONDS[0] * ticks) | (whole > _EPOCH_SECONDS[1] * ticks))
    instant = whole.astype(np.int64) * (SECOND // ticks) + fraction // ticks
    return _Parts(instant, offset=np.zeros(len(instant), dtype=np.int64), whole=True)


def _to_milliseconds(days: np.ndarray) -> np.ndarray:
    return np.round(days * 86_400_000).astype(np.int64) * 1_000_000


def _from_clocks(clocks: parser.Clocks, refuse: Callable[[np.ndarray], None]) -> _Parts:
    dated, zoned = _integers(compute.binary_length(clocks.date)) > 0, clocks.zoned
    refuse(~(clocks.found & clocks.exact))
    refuse((dated != dated[0]) | (zoned != zoned[0]))
    date = compute.dictionary_encode(clocks.date) if dated[0] else None
    return _Parts(clocks.time, date, clocks.offset if zoned[0] else None)


def _integers(array: pa.Array) -> np.ndarray:
    return np.array(array.cast(pa.int64()))
