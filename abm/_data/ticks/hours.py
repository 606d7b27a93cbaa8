"""Trading hours: which day a tick belongs to, and when that day opens and closes."""

import re
from typing import NamedTuple

import numpy as np

from abm._data.times.clock import DAY, SECOND
from markets.errors import DataError, ParameterError, option, option_name

_HOUR = 3600 * SECOND
_CLOCK = r"([01]?\d|2[0-4]):([0-5]\d)(?::([0-5]\d))?"


class Hours(NamedTuple):
    """Nanoseconds from midnight. A session that opens the evening before has a negative open."""

    open: int
    close: int

    @property
    def round_the_clock(self) -> bool:
        return self.close - self.open == DAY

    def day_of(self, local: np.ndarray) -> np.ndarray:
        """Days since 1970. Ticks before the open belong to the day that they lead up to."""
        start = 0
        if self.round_the_clock:
            start = self.open
        elif self.open < 0 or self.close == DAY:
            start = self.close + 1 - DAY
        return ((local - start) // DAY).astype(np.int32)

    def hold(self, local: np.ndarray) -> np.ndarray:
        """Which ticks are within the hours, both ends included."""
        return (local - self.open) % DAY <= self.close - self.open

    def __str__(self) -> str:
        return "all" if self == ALL_DAY else "-".join(_clock(time % DAY) for time in self)


ALL_DAY = Hours(0, DAY)
NEW_YORK = Hours(19 * _HOUR // 2, 16 * _HOUR)


def parse_hours(text: str) -> Hours:
    if text == "all":
        return ALL_DAY
    if match := re.fullmatch(f"{_CLOCK} ?- ?{_CLOCK}", str(text)):
        units = np.array([_HOUR, 60 * SECOND, SECOND])
        first, last = (np.array(match.groups("0"), dtype=np.int64).reshape(2, 3) @ units).tolist()
        if max(first, last) <= DAY and (first, last) != (DAY, 0):
            return Hours(first - DAY * (first >= last), last)
    raise ParameterError(f"{option_name('hours')} must be like 09:30-16:00 or 'all', not {text!r}.")


def guess_hours(local: np.ndarray, source: str, warnings: list[str]) -> Hours:
    """New York's session or the whole day, whichever the trades show; else the user must say."""
    clock = local % DAY
    inside = NEW_YORK.hold(clock)
    seen = f"from {_clock(clock.min())} to {_clock(clock.max())}"
    if inside.mean() >= 0.5:
        first, last = clock[inside].min(), clock[inside].max()
        fills = first < NEW_YORK.open + _HOUR / 2 and last > NEW_YORK.close - _HOUR / 2
        if inside.mean() < 0.9 or not fills:
            warnings.append(
                f"The hours were taken to be {NEW_YORK}, but the trades run {seen}, with "
                f"{inside.mean():.0%} inside. If the market's hours differ, give {option('hours')}."
            )
        return NEW_YORK
    if np.count_nonzero(np.bincount(clock // _HOUR)) >= 20 or np.ptp(local) < DAY / 2:
        return ALL_DAY
    raise DataError(
        f"The trades of {source} run {seen}, which is neither New York's session nor round the "
        f"clock. Give {option('hours')}, such as 08:00-16:30 or all, and {option('timezone')} if "
        "the stamps are UTC."
    )


def _clock(time: int) -> str:
    minutes, seconds = divmod(int(time) // SECOND, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
