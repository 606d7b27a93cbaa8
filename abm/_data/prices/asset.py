"""Monthly prices of one asset or of several, ready to be fitted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from abm._data.prices.series import Prices
from markets.errors import ParameterError, option, unknown_name


@dataclass(frozen=True, eq=False)
class Asset:
    """A row for every month from the first price to the last.

    Attributes:
        prices: Indexed by each month's first day or by step; NaN where a month is unknown.
        notes: What was done to them, as phrases.
        gordon: The log of the present value of later dividends, where there are any.
    """

    name: str
    prices: Prices
    notes: tuple[str, ...] = ()
    gordon: np.ndarray | None = None

    @property
    def dated(self) -> bool:
        return isinstance(self.prices.index, pd.DatetimeIndex)

    @property
    def first_month(self) -> int:
        return int(month_numbers(self.prices.index[:1])[0])

    @property
    def labels(self) -> np.ndarray:
        """Each month as text like 1999-12, or its step."""
        index = self.prices.index
        return np.array(index.strftime("%Y-%m") if self.dated else index)

    @property
    def description(self) -> str:
        prices, labels = self.prices, self.labels
        span = f"{'' if self.dated else 'steps '}{labels[0]} to {labels[-1]}"
        count = f"{np.isfinite(prices.log_prices).sum():,} monthly prices"
        return f"{count} from {prices.source}, column {prices.column!r}, " + ", ".join(
            [span, *self.notes]
        )


Assets = tuple[Asset, ...]


def month_numbers(index: pd.Index) -> np.ndarray:
    """Months since 1970, or steps as they are."""
    if isinstance(index, pd.DatetimeIndex):
        return index.to_numpy().astype("datetime64[M]").astype(np.int64)
    return index.to_numpy()


def pick(assets: Sequence[Asset], name: str | None) -> Asset:
    """The asset that a user named; the only one needs no name."""
    by_name = {asset.name: asset for asset in assets}
    if name is None and len(assets) > 1:
        raise ParameterError(
            f"This fit is of a panel. Choose {option('asset')} from: {', '.join(by_name)}."
        )
    if name is not None and name not in by_name:
        raise unknown_name("asset", name, by_name)
    return assets[0] if name is None else by_name[name]
