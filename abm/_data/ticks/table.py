"""A table of ticks, with its columns known by the role that they play."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyarrow import compute

from abm._data.tables.numbers import parse_numbers
from abm._data.words import simple_name
from markets.errors import DataError

# Headers without case or punctuation. Of several that are present, the earliest counts.
_NAMES = {
    "time": "timem timestamp datetime dt time tradetime quotetime transacttime tsevent "
    "siptimestamp ts timeutc uhrzeit zeit heure hora ora время 时间 時刻",
    "date": "date tradedate day datum fecha data дата 日期 日付",
    "price": "price tradeprice trdprc lastprice last px preis kurs prix cours precio "
    "prezzo preco цена 价格 価格",
    "bid": "bestbid bid bidprice bestbidprice bidpx nbb geld geldkurs",
    "ask": "bestask bestoffer bestofr ask ofr offer askprice offerprice bestaskprice askpx "
    "nbo brief briefkurs",
    "side": "aggressorside aggressor takerside initiator side tradeside direction tradesign "
    "sign buysell",
    "buyer_is_maker": "buyermaker isbuyermaker buyerismaker",
    "symbol": "symroot symbol ticker sym ric instrument pair",
    "suffix": "symsuffix",
    "venue": "ex exchange venue",
    "correction": "trcorr corr tradecorrectionindicator",
    "condition": "trscond cond salecondition",
    "quote_condition": "qucond quotecondition",
    "quote_mode": "mode",
    "cancelled": "qucancel",
    "lobster_event": "lobsterevent",
    "lobster_direction": "lobsterdirection",
    "action": "action",
    "step": "step",
    "version": "formatversion",
}
ROLES = {role: names.split() for role, names in _NAMES.items()}


def roles_of(headers: Iterable[object], source: str) -> dict[str, int]:
    """The position of the column that plays each role."""
    simple, roles = [simple_name(header) for header in headers], {}
    for role, names in ROLES.items():
        if name := next((name for name in names if name in simple), None):
            if simple.count(name) > 1:
                raise DataError(f"{source} has two columns called {name!r}. Rename or drop one.")
            roles[role] = simple.index(name)
    return roles


@dataclass(eq=False)
class TickTable:
    """The columns of one source, named by role."""

    source: str
    columns: pa.Table
    headers: Sequence[str]  # every column's name in the source
    # The decimal mark of a column that reads both ways; None to ask.
    usual_decimal: str | None = "."
    decimal: str | None = None  # the mark that the user gave

    def __contains__(self, role: str) -> bool:
        return role in self.columns.column_names

    def __len__(self) -> int:
        return len(self.columns)

    def where(self, row: int) -> str:
        return f"{self.source}, data row {row + 1:,}"

    def require(self, *roles: str) -> None:
        if missing := [role for role in roles if role not in self]:
            raise DataError(
                f"{self.source} has no {missing[0]} column among {', '.join(self.headers):.200}. "
                f"Name it {missing[0]!r}."
            )
        if not len(self):
            raise DataError(f"{self.source} has no rows.")

    def labels(self, role: str) -> tuple[np.ndarray, list[str]]:
        """Each row's code, and the trimmed text of each code; missing values are ''."""
        return coded(self.columns[role])

    def matching(self, role: str, test: Callable[[str], bool]) -> np.ndarray:
        """Which rows' text passes the test; none, if there is no such column."""
        if role not in self:
            return np.zeros(len(self), dtype=bool)
        codes, texts = self.labels(role)
        return np.array([test(text) for text in texts], dtype=bool)[codes]

    def numbers(self, role: str) -> np.ndarray:
        """Floats, with NaN for missing values."""
        column = self.columns[role]
        if pa.types.is_float64(column.type) or pa.types.is_integer(column.type):
            values = column.to_numpy().astype(float)
        else:  # float32 too: its shortest text is the price that was meant
            codes, texts = self.labels(role)
            values = self._parse(texts, first_row_of(codes, self.where))[codes]
        if (endless := np.isinf(values)).any():
            raise DataError(f"{self.where(int(endless.argmax()))}: the {role} is infinite.")
        return values

    def _parse(self, texts: list[str], where: Callable[[int], str]) -> np.ndarray:
        if (self.decimal or self.usual_decimal) == ".":
            try:
                plain = pa.array([text or None for text in texts], pa.string())
                return plain.cast(pa.float64()).to_numpy(zero_copy_only=False)
            except pa.ArrowInvalid:
                pass
        return parse_numbers(texts, where, self.decimal, self.usual_decimal)


def coded(column: pa.ChunkedArray) -> tuple[np.ndarray, list[str]]:
    if not pa.types.is_dictionary(column.type):
        column = column.cast(pa.string()) if pa.types.is_null(column.type) else column
        column = compute.dictionary_encode(column)
    whole = column.unify_dictionaries().combine_chunks()
    texts = [(text or "").strip() for text in whole.dictionary.cast(pa.string()).to_pylist()]
    codes = whole.indices.cast(pa.int32()).fill_null(len(texts)).to_numpy()
    return codes, [*texts, ""]


def first_row_of(codes: np.ndarray, where: Callable[[int], str]) -> Callable[[int], str]:
    """Names the first row that holds a code."""
    return lambda code: where(int(np.argmax(codes == code)))
