"""Finds the papers' public series in a user's folder, by their content."""

import contextlib
import functools
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from abm._data.options import PriceOptions
from abm._data.prices.dividends import read_distortion
from abm._data.prices.series import Prices, load_prices
from markets.errors import AbmError, DataError, option

_LARGEST = 20_000_000  # bytes
_MOST_TRIED = 200
_PAPERS_YEARS = PriceOptions(start=1964, end=2014)
_LIKELY = re.compile(r"s.?p.?500|spx|gspc|shiller|ie_data", re.I)
_BLACK_MONDAY = ("1987-10-19", -0.229)  # the S&P 500's log return tells it from other indices


class DataFolder:
    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise DataError(f"{folder} is not a folder. Give {option('data')} one with the files.")
        files = [x for x in folder.rglob("[!.]*") if x.is_file() and x.stat().st_size < _LARGEST]
        self._files = sorted(files, key=lambda x: (not _LIKELY.search(x.name), x))[:_MOST_TRIED]
        self._folder = folder
        self.used: list[str] = []
        self.missing: list[str] = []

    @functools.cached_property
    def sp500(self) -> Prices | None:
        path = self._find("the daily S&P 500 from 1964 to 2014", _is_sp500)
        return None if path is None else load_prices(path, _PAPERS_YEARS)

    @functools.cached_property
    def shiller(self) -> Path | None:
        return self._find("Shiller's price, dividend and CPI from 1871 to 2015-10", _is_shillers)

    def _find(self, what: str, matches: Callable[[Path], bool]) -> Path | None:
        for path in self._files:
            with contextlib.suppress(AbmError):
                if matches(path):
                    self.used.append(f"{path.name} holds {what}.")
                    return path
        self.missing.append(f"No readable file in {self._folder} holds {what}")
        return None


def _is_sp500(path: Path) -> bool:
    prices, (day, fall) = load_prices(path, _PAPERS_YEARS), _BLACK_MONDAY
    if not 12_750 < len(prices.index) < 12_900:
        return False
    return bool((np.abs(np.diff(prices.log_prices)[prices.index[1:] == day] - fall) < 0.002).any())


def _is_shillers(path: Path) -> bool:
    details = read_distortion(path, end="2015-10").details
    return (details["start"], details["end"]) == ("1871-01-01", "2015-10-01")
