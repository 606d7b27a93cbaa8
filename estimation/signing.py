"""Who initiated a trade, and the periods in which nobody did.

Times are integer nanoseconds in rising order, and `day` numbers each row's trading day. A
sign is +1 for a buy, -1 for a sell, and 0 where the rule cannot tell.
"""

from typing import NamedTuple

import numpy as np

from markets.compute.jit import kernel

# Prices nearer than this, as a share of either, differ by rounding alone.
_ROUNDING = 1e-12


class Sessions(NamedTuple):
    """Each day's opening and closing time, and where its trades start."""

    opens: np.ndarray
    closes: np.ndarray
    starts: np.ndarray


@kernel
def tick_rule(day: np.ndarray, price: np.ndarray) -> np.ndarray:
    """The sign of the day's last change in price, however long ago."""
    signs = np.zeros(len(price), dtype=np.int8)
    for i in range(1, len(price)):
        if day[i] == day[i - 1]:
            change = price[i] - price[i - 1]
            signs[i] = np.sign(change) if abs(change) > _ROUNDING * price[i] else signs[i - 1]
    return signs


@kernel
def quote_rule(price: np.ndarray, bid: np.ndarray, ask: np.ndarray) -> np.ndarray:
    """The side of the midpoint; 0 on it, and where the quote is missing, zero or crossed."""
    signs = np.zeros(len(price), dtype=np.int8)
    for i in range(len(price)):
        gap = price[i] - (bid[i] + ask[i]) / 2
        if 0 < bid[i] <= ask[i] and abs(gap) > _ROUNDING * price[i]:
            signs[i] = np.sign(gap)
    return signs


@kernel
def best_quotes(day: np.ndarray, venue: np.ndarray, bid: np.ndarray, ask: np.ndarray) -> None:
    """Replace each venue's update by the best across venues, in place.

    A venue's quote stands until its next one or the end of the day. NaN withdraws a side.
    """
    bids = np.full(venue.max() + 1, np.nan)
    asks = bids.copy()
    for i in range(len(day)):
        if i and day[i] != day[i - 1]:
            bids[:], asks[:] = np.nan, np.nan
        bids[venue[i]], asks[venue[i]] = bid[i], ask[i]
        bid[i], ask[i] = np.nanmax(bids), np.nanmin(asks)


def prevailing(quote_times: np.ndarray, times: np.ndarray, lag: int) -> np.ndarray:
    """The last quote that is at least `lag` older than each trade, or -1.

    One stamped with the trade's own time is left out: it is usually the trade's effect.
    """
    return np.searchsorted(quote_times, times - max(lag, 1), side="right") - 1


def silences(times: np.ndarray, sessions: Sessions) -> tuple[np.ndarray, np.ndarray]:
    """The time since the last trade or the open, by trade; and until the close, by day."""
    before = np.diff(times, prepend=0)
    before[sessions.starts[:-1]] = times[sessions.starts[:-1]] - sessions.opens
    return before.clip(0, out=before), (sessions.closes - times[sessions.starts[1:] - 1]).clip(0)


@kernel
def fill_periods(
    times: np.ndarray,
    signs: np.ndarray,
    sessions: Sessions,
    interval: int,
    actions: np.ndarray,
    stamps: np.ndarray,
) -> np.ndarray:
    """Write each signed trade, and a no-trade for each whole interval of silence.

    An unsigned trade ends a silence, and is then left out. Returns where each day starts.
    """
    starts, row = np.zeros(len(sessions.starts), dtype=np.int64), 0
    for day in range(len(sessions.opens)):
        last, end = sessions.opens[day], sessions.starts[day + 1]
        for i in range(sessions.starts[day], end + 1):
            now = times[i] if i < end else sessions.closes[day]
            for stamp in range(last + interval, now + 1, interval):
                actions[row], stamps[row] = 0, stamp
                row += 1
            if i < end and signs[i]:
                actions[row], stamps[row] = signs[i], now
                row += 1
            last = now
        starts[day + 1] = row
    return starts
