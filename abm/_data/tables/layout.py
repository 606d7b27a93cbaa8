"""Finds the header and the body among a file's rows, past titles and notes."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

import pandas as pd

from abm._data import words
from abm._data.tables.cells import Row
from abm._data.tables.numbers import is_missing, is_number
from abm._data.times.dates import looks_like_date
from markets.errors import DataError

_SAMPLE_ROWS = 200
_LONGEST_PART = 30  # of a header; what is longer is a title


class Layout(NamedTuple):
    """The body as text, indexed by line. `aliases` are further names of its columns."""

    frame: pd.DataFrame
    aliases: dict[str, int]
    warnings: list[str]


def is_date_name(name: object) -> bool:
    simple = words.simple_name(name)
    return simple in words.DATE or simple.endswith("date")


def mostly_dates(cells: Iterable[object]) -> bool:
    verdicts = [looks_like_date(str(cell)) for cell in cells]
    return 2 * sum(verdicts) > len(verdicts)


def find_table(rows: list[Row], source: str) -> Layout:
    sample = [row.cells for row in rows[:: len(rows) // _SAMPLE_ROWS + 1] if _holds_data(row)]
    if not (sample := sample or [row.cells for row in rows if _holds_data(row)]):
        raise DataError(f"{source} holds no numbers. Check that it is the table you meant.")
    width = Counter(map(len, sample)).most_common(1)[0][0]
    sample = [cells for cells in sample if len(cells) == width]
    dated = next((i for i in range(width) if mostly_dates(cells[i] for cells in sample)), None)
    numbered = all(is_number(cells[0]) for cells in sample[1:-1]) and len(sample) > 4

    def in_body(row: Row) -> bool:
        if dated is not None:
            filled = sum(not is_missing(cell) for cell in row.cells)
            return filled > 1 and dated < len(row.cells) and looks_like_date(row.cells[dated])
        keyed = not numbered or width == 1 or is_number(row.cells[0])
        return len(row.cells) == width and _holds_data(row) and keyed

    if (first := next((i for i, row in enumerate(rows) if in_body(row)), None)) is None:
        raise DataError(f"{source} has no row with both a date and a number.")
    last = next(index for index in reversed(range(len(rows))) if in_body(rows[index]))
    header = _header(rows[:first], width, dated)
    outside = [row for row in rows[:first] + rows[last + 1 :] if row is not header]
    warnings = [
        f"{source}, line {row.line} holds numbers but lies outside the table, and is left out."
        for row in [row for row in outside if _holds_data(row)][:3]
    ]
    body = _first_table(rows[first : last + 1], rows[:first], in_body, source, warnings)
    names, aliases = _names(header, rows[:first], width, dated, source)
    for row in body:
        if any(row.cells[min(width, len(names)) :]):
            raise DataError(
                f"{source}, line {row.line} has more cells than the rest of the table. "
                "Put numbers that contain the delimiter in quotes."
            )
    size = len(names)
    cells = [x if len(x) == size else (x + [""] * size)[:size] for _, x in body]
    frame = pd.DataFrame(cells, [row.line for row in body], names, dtype=object)
    return Layout(frame, aliases, warnings)


def _holds_data(row: Row) -> bool:
    return any(map(is_number, reversed(row.cells)))  # a leading date is slow to rule out


def _first_table(
    rows: list[Row],
    above: list[Row],
    in_body: Callable[[Row], bool],
    source: str,
    warnings: list[str],
) -> list[Row]:
    """Without repeats of the header, and ending where a new title starts another table."""
    known, body = {tuple(row.cells) for row in above[-50:]}, []
    for row, after in itertools.zip_longest(rows, rows[1:]):
        if tuple(row.cells) in known:
            continue
        if after and not _holds_data(row) and not _holds_data(after):
            titled = sum(map(bool, row.cells)) == 1 and sum(map(bool, after.cells)) > 1
            if titled and not any(in_body(x) or mostly_dates(x.cells[:1]) for x in (row, after)):
                warnings.append(
                    f"{source}, line {row.line} starts another table, which is left out."
                )
                break
        body.append(row)
    return body


def _header(above: list[Row], width: int, dated: int | None) -> Row | None:
    """The row above the body with the most names in it."""

    def names_in(row: Row) -> tuple[int, bool, int]:
        names = {cell for cell in row.cells if not is_missing(cell) and not looks_like_date(cell)}
        return len(names), any(map(is_date_name, names)), row.line

    # A ticker can be a number, so the last row counts if it names the dates.
    numbers = [x for x in above[-1:] if len(x.cells) == width and is_date_name(x.cells[dated or 0])]
    candidates = [row for row in above if not _holds_data(row)] + numbers
    fitting = [row for row in candidates if not any(row.cells[width:])]
    header = max(fitting or candidates, key=names_in, default=None)
    return None if header is None or (names_in(header)[0] == 1 and width > 2) else header


def _names(
    header: Row | None, above: list[Row], width: int, dated: int | None, source: str
) -> tuple[list[str], dict[str, int]]:
    """Numbers without a header. Where one row's names repeat, those around it are joined on."""
    if header is None:
        return [str(position) for position in range(1, width + 1)], {}
    names = header.cells
    if any(names[width:]):
        raise DataError(
            f"{source}, line {header.line} names {len(names)} columns, but the rows below have "
            f"{width}. Give each row a cell for each name."
        )
    if len(names) == width - 1 and dated == 0 and names[0] and not any(map(is_date_name, names)):
        names = ["date", *names]  # as R writes its row names
    given = [name for name in names if name]
    stack = [x.cells for x in above[-8:] if not _holds_data(x) and len(x.cells) == len(names)]
    tickers = any(cells[0].lower() == "ticker" and len(set(cells[1:])) > 1 for cells in stack)
    if len(stack) < 2 or (len(set(given)) == len(given) and not tickers):
        return names, {}
    columns = [[x for x in own if 0 < len(x) <= _LONGEST_PART] for own in zip(*stack, strict=True)]
    counts = Counter(words.simple_name(part) for parts in columns for part in set(parts))
    aliases = {
        simple: position
        for position, parts in enumerate(columns)
        for simple in map(words.simple_name, parts[-1:])
        if counts[simple] == 1
    }
    joined = [x[-1] if x and is_date_name(x[-1]) else " ".join(x) for x in columns]
    return joined, aliases
