"""`read_tape`: from any source of ticks to a tape."""

import dataclasses
from typing import Any

import numpy as np

from abm._common.summary import Json
from abm._data.options import TickOptions
from abm._data.ticks import quotes as quoting
from abm._data.ticks.files import open_table
from abm._data.ticks.hours import Hours, guess_hours, parse_hours
from abm._data.ticks.periods import SignedTrades
from abm._data.ticks.signs import sign_trades
from abm._data.ticks.stored import is_tape, read_stored
from abm._data.ticks.table import TickTable
from abm._data.ticks.tape import Tape
from abm._data.ticks.ticks import Log, Ticks
from abm._data.ticks.trades import read_lobster, read_trades
from abm._data.times.clock import SECOND
from abm._data.times.dates import within
from estimation.estimate import Progress, silent
from markets.errors import DataError, ParameterError, option


def read_tape(
    trades: Any,
    quotes: Any = None,
    *,
    no_trade_interval: float | None = None,
    quote_lag: float | None = None,
    sign: str | None = None,
    hours: str | None = None,
    timezone: str | None = None,
    symbol: str | None = None,
    conditions: str | None = None,
    merge_fills: bool = False,
    start: object = None,
    end: object = None,
    date_format: str | None = None,
    decimal: str | None = None,
    progress: Progress = silent,
) -> Tape:
    """Turn trades into a day-by-day sequence of buys, sells and no-trades.

    Args:
        trades: A CSV or Parquet file, a DataFrame, or a list of them. A saved tape and the
            table of a simulated run are read as they are.
        quotes: The same for quotes, or for LOBSTER's order books.
        no_trade_interval: The seconds of silence that make one no-trade. The default is the
            mean time between trades.
        quote_lag: How many seconds old a quote must be to sign a trade; 0 by default.
        sign: `side`, `opposite-side`, `lee-ready` or `tick`. The default is the file's own
            side; without one Lee-Ready; and without quotes the tick rule.
        hours: Such as `09:30-16:00`, or `all`. By default, whichever of those the trades show.
        timezone: The exchange's, such as `America/New_York`, for stamps that carry a zone.
        symbol: The one to use, where there are several.
        conditions: The letters of further TAQ sale conditions to keep, or `all`.
        merge_fills: Count trades in a row with one time and one side as a single order.
        start: The first year, month or day to use; `end` is the last.
        date_format: Such as `%d/%m/%Y`, if the dates can be read two ways.
        decimal: The decimal mark, if the numbers can be read two ways.
        progress: Called with the name of a stage and the share of it that is done.
    """
    return load_tape(trades, TickOptions.among(locals()), progress)


def load_tape(trades: object, options: TickOptions, progress: Progress) -> Tape:
    if isinstance(trades, Tape):
        if options.given(TickOptions):
            raise ParameterError("This is a tape already. Give reading options to read_tape.")
        return trades
    session = None if options.hours is None else parse_hours(options.hours)
    sources, quote_sources, log = _listed(trades), _listed(options.quotes), Log()
    if not sources:
        raise DataError("No trades were given.")
    parts, rows = [], 0
    later_quotes: list[Any] = []
    for number, source in enumerate(sources):
        progress("Reading trades", number / len(sources))
        table = _open(source, options)
        if is_tape(table):
            if len(sources) > 1 or quote_sources:
                raise ParameterError(f"{table.source} is a tape already: give it alone.")
            return read_stored(table, options)
        rows += len(table)
        if "lobster_event" in table:
            if quote_sources and len(quote_sources) != len(sources):
                raise ParameterError("Give one order book for each LOBSTER message file.")
            book = quote_sources[number] if quote_sources else None
            parts.append(read_lobster(table, book, options, log))
        else:
            part, has_quote_rows = read_trades(table, options, log)
            parts.append(part)
            later_quotes = quote_sources or later_quotes + [source] * has_quote_rows
    del table
    ticks = Ticks.join(parts, log)
    _require_trades(ticks, log)
    session = session or guess_hours(ticks["local"], ticks.source, log.warnings)
    _select(ticks, session, options, log)
    progress("Reading trades", 1.0)
    _find_quotes(ticks, later_quotes, session, options, log, progress)
    details = {"symbol": ticks.symbol, "rows": rows, "hours": str(session)}
    return _finish(ticks, session, options, log, details | sign_trades(ticks, options, log))


def _listed(sources: Any) -> list[Any]:
    if sources is None:
        return []
    return list(sources) if isinstance(sources, list | tuple) else [sources]


def _open(source: Any, options: TickOptions) -> TickTable:
    return dataclasses.replace(open_table(source), decimal=options.decimal)


def _require_trades(ticks: Ticks, log: Log) -> None:
    if not len(ticks) or not np.any(ticks.columns.get("sign", True)):
        reasons = "; ".join(f"{reason}: {count:,}" for reason, count in log.dropped.items())
        raise DataError(f"No trade of {ticks.source} is left to use. Dropped were {reasons}.")


def _select(ticks: Ticks, hours: Hours, options: TickOptions, log: Log) -> None:
    ticks.columns["day"] = day = hours.day_of(ticks["local"])
    faults = {
        "outside the dates": ~within(day.astype("datetime64[D]"), options.start, options.end),
        f"outside the hours {hours}": ~hours.hold(ticks["local"]),
    }
    ticks.drop(log.dropped, faults)
    _require_trades(ticks, log)


def _find_quotes(
    trades: Ticks, sources: list[Any], hours: Hours, options: TickOptions, log: Log, tell: Progress
) -> None:
    """Put the quote that counts beside each trade, unless it is there already."""
    lag = round((options.quote_lag or 0) * SECOND)
    if sources:
        venues: dict[str, int] = {}
        parts = []
        for number, source in enumerate(sources):
            tell("Reading quotes", number / len(sources))
            symbol = trades.symbol or options.symbol
            parts.append(quoting.read_quotes(_open(source, options), symbol, venues, options, log))
        quoting.attach(trades, Ticks.join(parts, log), hours, lag)
        tell("Reading quotes", 1.0)
        if options.quote_lag is None and not (trades["instant"] % SECOND).any():
            log.warnings.append(
                "The times are whole seconds, and no quote lag was given. Trades of the 1990s "
                f"were reported late, for which the paper uses {option('quote_lag', 5)}."
            )
    elif lag and "bid" in trades.columns:
        own = dataclasses.replace(trades, columns=dict(trades.columns))
        quoting.attach(trades, own, hours, lag)
    elif lag:
        raise ParameterError(f"{trades.source} has no quotes to lag. Add {option('quotes')}.")


def _finish(ticks: Ticks, hours: Hours, options: TickOptions, log: Log, details: Json) -> Tape:
    if unsigned := len(ticks) - int(np.count_nonzero(ticks["sign"])):
        log.dropped["could not be signed"] = unsigned
    _require_trades(ticks, log)
    trades = SignedTrades.of(ticks, hours)
    interval = float(options.no_trade_interval or trades.default_interval())
    details |= {
        "quote_lag": float(options.quote_lag or 0),
        "no_trade_interval": interval,
        "mean_gap": trades.mean_gap,
        "dropped": dict(log.dropped),
        "unusable_quotes": dict(log.unusable_quotes),
    }
    actions, starts, dates, times = trades.periods(interval)
    warnings = log.warnings + trades.silent_days()
    return Tape(ticks.source, actions, starts, dates.tolist(), times, details, warnings, trades)
