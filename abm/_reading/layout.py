"""Finds the header and the body among a file's rows, past titles and notes."""

import re
from collections import Counter
from collections.abc import Iterable

import pandas as pd

from abm._reading.cells import Row
from abm._reading.dates import looks_like_date
from abm._reading.numbers import is_missing, is_number
from markets.errors import DataError

_DATE_NAMES = re.compile(r".*date|dat[ae]time|time|timestamp|day|month|year|datum|fecha")
_SAMPLE_ROWS = 200


def simple_name(name: object) -> str:
    """A header without case, spacing or punctuation."""
    return re.sub(r"[\W_]", "", str(name)).lower()


def is_date_name(name: object) -> bool:
    return _DATE_NAMES.fullmatch(simple_name(name)) is not None


def mostly_dates(cells: Iterable[object]) -> bool:
    verdicts = [looks_like_date(str(cell)) for cell in cells]
    return 2 * sum(verdicts) > len(verdicts)


def find_table(rows: list[Row], source: str) -> tuple[pd.DataFrame, list[str]]:
    """The body as text, indexed by line number, and warnings about what was left out."""
    numeric = [index for index, row in enumerate(rows) if _holds_data(row)]
    if not numeric:
        raise DataError(f"{source} holds no numbers. Give a table with a column of prices.")
    sample = [rows[index].cells for index in numeric[:: len(numeric) // _SAMPLE_ROWS + 1]]
    width = Counter(map(len, sample)).most_common(1)[0][0]
    sample = [cells for cells in sample if len(cells) == width]
    dated = next((i for i in range(width) if mostly_dates(cells[i] for cells in sample)), None)

    def in_body(row: Row) -> bool:
        if dated is not None:
            filled = sum(not is_missing(cell) for cell in row.cells)
            return filled > 1 and dated < len(row.cells) and looks_like_date(row.cells[dated])
        return len(row.cells) == width and _holds_data(row)

    first = next(index for index, row in enumerate(rows) if in_body(row))
    last = next(index for index in reversed(range(len(rows))) if in_body(rows[index]))
    names = _header(rows[:first], width, source)
    warnings = [
        f"{source}, line {row.line} holds numbers but lies outside the table, and is left out."
        for row in [row for row in rows[:first] + rows[last + 1 :] if _holds_data(row)][:3]
    ]
    body = [row for row in rows[first : last + 1] if row.cells != names]
    for row in body:
        if any(row.cells[len(names) :]) or any(row.cells[width:]):
            raise DataError(
                f"{source}, line {row.line} has more cells than the rest of the table. "
                "Put numbers that contain the delimiter in quotes."
            )
    cells = [(row.cells + [""] * len(names))[: len(names)] for row in body]
    return pd.DataFrame(cells, [row.line for row in body], names, dtype=object), warnings


def _holds_data(row: Row) -> bool:
    return any(map(is_number, row.cells))


def _header(above: list[Row], width: int, source: str) -> list[str]:
    """The row above the body with the most names in it; numbers if there is none."""

    def names_in(row: Row) -> tuple[int, bool, int]:
        names = {cell for cell in row.cells if not is_missing(cell) and not looks_like_date(cell)}
        return len(names), any(map(is_date_name, names)), row.line

    candidates = [row for row in above if not _holds_data(row)]
    header = max(candidates, key=names_in, default=None)
    if header is None or (names_in(header)[0] == 1 and width > 2):
        return [str(position) for position in range(1, width + 1)]
    if len(header.cells) > width and any(header.cells[width:]) and width == 1:
        raise DataError(f"{source}, line {header.line}: the rows below lack some of these columns.")
    return header.cells
