"""Reads a table of `episode`, `time` and `action`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from abm._data.options import OrderOptions
from abm._data.tables import numbers
from abm._data.tables.table import Table, load_table
from markets.errors import DataError, ParameterError, option

_COLUMNS = ("episode", "time", "action")
_WORDS = {"buy": "1", "b": "1", "sell": "-1", "s": "-1", "announcement": "0"}


@dataclass(frozen=True, eq=False)
class Orders:
    """A row for each order or announcement, with each episode's together and in order."""

    source: str
    episodes: list[str]  # their names
    starts: np.ndarray  # the first row of each, and then the number of rows
    time: np.ndarray  # from the episode's start
    action: np.ndarray

    @property
    def first(self) -> np.ndarray:
        return np.isin(np.arange(len(self.time)), self.starts)

    @property
    def wait(self) -> np.ndarray:
        return np.where(self.first, self.time, np.diff(self.time, prepend=0.0))


def read_orders(data: object, options: OrderOptions) -> tuple[Orders, list[str]]:
    """The orders and any warnings. A first row without an action marks its episode's start."""
    if isinstance(data, list | tuple):
        if len(data) != 1:
            raise ParameterError("Give one file or table with columns episode, time and action.")
        data = data[0]
    table = load_table(data)
    rows = _in_order(table, _rows(table, options.decimal))
    first, marker = rows.episode != rows.episode.shift(), rows.action.isna()
    _refuse(table, rows, marker & ~first, "the action is empty. Give 1, -1 or 0, or drop the row")
    late = (rows.action.shift() == 0) & ~first
    _refuse(table, rows, late, "this row follows its episode's announcement. Start a new episode")
    start = _starts(table, rows, first, marker, options.clock)
    rows["time"] -= start
    _refuse(table, rows, rows.time < 0, "the time is before its episode's start. Correct it")
    if unknown := rows.episode[start.isna()].nunique():
        table.warnings.append(
            f"Left out {unknown:,} episodes whose start is unknown. Mark a start by a first row "
            "with a time and no action."
        )
    rows = rows[start.notna() & ~marker]
    if rows.empty:
        raise DataError(f"{table.source} has no episode with both a start and an event.")
    starts = np.flatnonzero(np.r_[rows.episode != rows.episode.shift(), True])
    time, action = rows.time.to_numpy(), rows.action.to_numpy(np.int8)
    orders = Orders(table.source, rows.episode.iloc[starts[:-1]].tolist(), starts, time, action)
    if unfinished := np.count_nonzero(action[starts[1:-1] - 1]):
        table.warnings.append(
            f"{unfinished:,} episodes before the last have no announcement, and are taken to be "
            "cut off at their last order. If they did end, announcement_rate is too low."
        )
    if (ties := np.mean(orders.wait == 0)) > 0.01:
        table.warnings.append(
            f"{ties:.0%} of events share their time with the one before, which never happens in "
            "the model. Use finer times, and one row for each order."
        )
    return orders, table.warnings


def _rows(table: Table, decimal: str | None) -> pd.DataFrame:
    if missing := [name for name in _COLUMNS if not table.matching(name)]:
        raise DataError(
            f"{table.source} has no column {missing[0]!r}. Orders need episode, time and action "
            f"(1 buy, -1 sell, 0 the announcement); it has {', '.join(table.names):.200}."
        )
    episode, time, action = map(table.find, _COLUMNS)
    sides = [_WORDS.get(text.lower(), text) for text in table.texts(action)]
    rows = pd.DataFrame(
        {
            "episode": table.texts(episode),
            "time": table.numbers(time, decimal),
            "action": numbers.parse_numbers(sides, table.where, None, "."),
        }
    )
    _refuse(table, rows, rows.episode == "", "the episode is empty. Name it on every row")
    _refuse(table, rows, ~np.isfinite(rows.time), "the time is missing. Give a number")
    odd = rows.action.notna() & ~rows.action.isin((-1, 0, 1))
    _refuse(table, rows, odd, "the action must be 1 (buy), -1 (sell) or 0 (the announcement)")
    return rows


def _in_order(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Oldest first, with each episode's rows together."""
    changes = rows.groupby("episode", sort=False).time.diff()
    if (changes < 0).any() and not (changes > 0).any():
        rows = rows[::-1]
    rows = rows.iloc[np.argsort(pd.factorize(rows.episode)[0], kind="stable")]
    back = rows.groupby("episode", sort=False).time.diff() < 0
    _refuse(table, rows, back, "the time goes back within an episode. Sort each episode by time")
    return rows.copy()


def _starts(
    table: Table, rows: pd.DataFrame, first: pd.Series, marker: pd.Series, clock: str | None
) -> pd.Series:
    """For each row, when its episode began; NaN where nothing says."""
    unmarked, before = first & ~marker, rows.shift()
    restarts = (rows.time < before.time)[first].sum()
    if clock is None and unmarked.any() and first.sum() > 1 and restarts <= first.sum() // 20:
        raise DataError(
            f"The times in {table.source} hardly ever restart. Give {option('clock', 'running')} "
            "if each episode starts at the announcement before it, or "
            f"{option('clock', 'episode')} if each starts at 0."
        )
    usual = before.time.where(before.action == 0) if clock == "running" else 0.0
    return rows.time.where(marker, usual).where(first).groupby(rows.episode).transform("first")


def _refuse(table: Table, rows: pd.DataFrame, wrong: pd.Series, reason: str) -> None:
    if wrong.any():
        raise DataError(f"{table.where(rows.index[wrong].min())}: {reason}.")
