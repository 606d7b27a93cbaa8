"""One source's trades, with their own sides and quotes where it has them."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from abm._data.options import TickOptions
from abm._data.tables.numbers import is_missing
from abm._data.ticks.files import open_table
from abm._data.ticks.table import TickTable, first_row_of
from abm._data.ticks.ticks import Log, Ticks, choose_symbol
from markets.errors import DataError, option

# Regular sales, automatic executions, intermarket sweeps and odd lots.
_REGULAR_CONDITIONS = "@*EFI"
_BUYS = ("1", "+1", "1.0", "b", "buy", "buyer", "bought")
_SELLS = ("-1", "-1.0", "s", "sell", "seller", "sold")
_UNKNOWN = ("0", "0.0", "n", "u", "unknown")
_LOBSTER_UNIT = 10_000
_NO_QUOTE = 9_999_999_999


def read_trades(table: TickTable, options: TickOptions, log: Log) -> tuple[Ticks, bool]:
    """The trades of the chosen symbol, and whether their quotes are in rows of their own."""
    wants_side = options.sign in (None, "side", "opposite-side")
    sided = _side_column(table) if wants_side else None
    columns = {"side": _sides(table, sided)} if sided else {}
    table.require(*([] if columns else ["price"]))
    columns |= {role: table.numbers(role) for role in ("price", "bid", "ask") if role in table}
    symbol, others = choose_symbol(table, options.symbol)
    quote_only, apart = np.zeros(len(table), dtype=bool), False
    if {"price", "bid", "ask"} <= columns.keys():
        quoted = ~(np.isnan(columns["bid"]) & np.isnan(columns["ask"]))
        quote_only = np.isnan(columns["price"]) & quoted
        apart = quote_only.any() and 2 * np.sum(quoted & ~quote_only) < np.sum(~quote_only)
    else:
        columns = {role: column for role, column in columns.items() if role in ("price", "side")}

    allowed = set(f"{_REGULAR_CONDITIONS} {options.conditions or ''}")
    faults = {
        "another symbol": others,
        "corrected or cancelled": table.matching("correction", _is_correction),
        "special sale condition": table.matching(
            "condition",
            lambda x: not (options.conditions == "all" or is_missing(x) or set(x) <= allowed),
        ),
        "price missing or not positive": ~(columns.get("price", np.ones(len(table))) > 0),
    }
    ticks = Ticks.of(table, options, log, **columns)
    ticks.symbol = symbol
    faults = {reason: rows & ~quote_only for reason, rows in faults.items()}
    ticks.drop(log.dropped, faults | {"a quote, not a trade": quote_only})
    return ticks, bool(apart)


def read_lobster(messages: TickTable, book: Any, options: TickOptions, log: Log) -> Ticks:
    """The executions of a LOBSTER message file, each with the book just before it."""
    event = messages.numbers("lobster_event")
    # The direction is the resting order's, so the trade came from the other side.
    side = -np.sign(np.nan_to_num(messages.numbers("lobster_direction"))).astype(np.int8)
    columns = {"price": messages.numbers("price") / _LOBSTER_UNIT, "side": side}
    path = Path(messages.source)
    beside = path.with_name(path.name.replace("message", "orderbook"))
    if book is None and beside != path and beside.exists():
        book = beside
    if book is not None:
        levels = open_table(book, book=True)
        levels.require("bid", "ask")
        if len(levels) != len(messages):
            raise DataError(
                f"{levels.source} has {len(levels):,} rows and {messages.source} has "
                f"{len(messages):,}. A LOBSTER book has one row for each message."
            )
        for role in ("bid", "ask"):
            before = np.r_[np.nan, levels.numbers(role)[:-1]]
            columns[role] = np.where(abs(before) < _NO_QUOTE, before / _LOBSTER_UNIT, np.nan)
    ticks = Ticks.of(messages, options, log, **columns)
    if named := re.match(r"([\w.]+?)_\d{4}-\d\d-\d\d_", path.name):
        ticks.symbol = named[1]
    other = None not in (ticks.symbol, options.symbol) and ticks.symbol != options.symbol
    faults = {
        "another symbol": np.full(len(ticks), other),
        "auction": event == 6,
        "a message, not a trade": ~np.isin(event, (4, 5)),
    }
    ticks.drop(log.dropped, faults)
    return ticks


def _is_correction(text: str) -> bool:
    return not is_missing(text) and text.strip("0.") != ""


def _side_column(table: TickTable) -> str | None:
    for role in ("side", "buyer_is_maker"):
        if role in table:
            return role
    # In other feeds a column of this name holds the kind of message.
    if table.matching("action", lambda text: text.lower() in _BUYS + _SELLS).any():
        return "action"
    return None


def _sides(table: TickTable, role: str) -> np.ndarray:
    meanings = dict.fromkeys(_BUYS, 1) | dict.fromkeys(_SELLS, -1) | dict.fromkeys(_UNKNOWN, 0)
    if role == "buyer_is_maker":
        meanings = {"true": -1, "1": -1, "false": 1, "0": 1}
    codes, texts = table.labels(role)
    remedy = "Write the initiator's side as buy and sell, or 1 and -1; or use "
    remedy += f"{option('sign', 'lee-ready')}."
    for code, text in enumerate(texts):
        if text.lower() not in meanings and not is_missing(text):
            where = first_row_of(codes, table.where)(code)
            raise DataError(f"{where}: the side {text!r:.40} is neither a buy nor a sell. {remedy}")
    sides = np.array([meanings.get(text.lower(), 0) for text in texts], dtype=np.int8)[codes]
    if meanings["0"] == 0 and {"0", "0.0"} & set(texts) and sides.min(initial=0) == 0:
        raise DataError(f"{table.source} has sides of 0 and none of -1, so 0 is unclear. {remedy}")
    return sides
