"""Opens a table of ticks with Arrow, which holds millions of rows in little memory.

Only the columns that a tape needs are read. Text is kept as codes into its distinct values,
so the readers of `abm._reading` see each value once.
"""

import os
import re
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from pyarrow import compute, parquet
from pyarrow import csv as arrow_csv

from abm._reading.cells import Row, encoding_of, split_rows
from abm._reading.layout import simple_name
from abm._reading.numbers import is_number
from abm._ticks.table import ROLES, TickTable, roles_of
from markets.errors import DataError

_SAMPLE_BYTES = 2**16
_MOST_TITLE_ROWS = 50
_LOBSTER_MESSAGE = ("time", "lobster_event", "order", "size", "price", "lobster_direction")
_LOBSTER_BOOK = ("ask", "ask_size", "bid", "bid_size")


def open_table(source: Any, *, book: bool = False) -> TickTable:
    """A CSV or Parquet file, or a DataFrame; with `book`, a LOBSTER order book."""
    if isinstance(source, pd.DataFrame):
        return _from_frame(source)
    if not isinstance(source, str | os.PathLike):
        raise DataError(
            f"Cannot read ticks from {type(source).__name__}. Give a file's path or a DataFrame."
        )
    path = Path(source)
    try:
        with path.open("rb") as file:
            magic = file.read(4)
        if magic == b"PAR1":
            return _from_parquet(path)
        return _from_text(path, "gzip" if magic.startswith(b"\x1f\x8b") else None, book)
    except (OSError, pa.ArrowException, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or f"{error!s:.200}"
        raise DataError(f"Cannot read {path}: {reason}. Check the path and the file.") from None


def _from_frame(frame: pd.DataFrame) -> TickTable:
    source = str(frame.attrs.get("source", "a DataFrame"))
    if isinstance(frame.index, pd.DatetimeIndex) and "time" not in roles_of(frame.columns, source):
        frame = frame.reset_index(names="timestamp")
    names, columns = [str(name) for name in frame.columns], {}
    for role, position in roles_of(names, source).items():
        values = frame.iloc[:, position]
        try:
            array = pa.array(values, from_pandas=True)
        except (pa.ArrowException, OverflowError):  # mixed types: read them as text
            array = pa.array(values.map(str, na_action="ignore"), pa.string(), from_pandas=True)
        columns[role] = array
    return TickTable(source, pa.table(columns), names)


def _from_parquet(path: Path) -> TickTable:
    names = parquet.read_schema(path).names
    chosen = {role: names[position] for role, position in roles_of(names, str(path)).items()}
    columns = parquet.read_table(path, columns=list(chosen.values()))
    return TickTable(str(path), columns.rename_columns(list(chosen)), names)


def _from_text(path: Path, compression: str | None, book: bool) -> TickTable:
    with pa.input_stream(path, compression) as stream:
        sample = stream.read(_SAMPLE_BYTES)
    encoding = encoding_of(sample, str(path))
    rows, delimiter = split_rows(sample.decode(encoding, "ignore").encode(), str(path))
    names, skipped, width = _header(rows, str(path), book)
    roles = roles_of(names, str(path))
    keys = {str(position): role for role, position in roles.items()}
    coded = pa.dictionary(pa.int32(), pa.string())
    faults: list[str] = []

    def on_odd_row(row: Any) -> str:
        if not (text := row.text.strip("\x1a \t")) or not re.search(r"\d[:.,;\t|]|^\d+$", text):
            return "skip"  # a blank line or a note, which holds no tick
        faults.append(f"{row.actual_columns} cells, not {row.expected_columns}: {text!r:.80}")
        return "error"

    read = arrow_csv.ReadOptions(
        skip_rows=skipped,
        column_names=[str(position) for position in range(width)],
        encoding="utf8" if encoding.startswith("utf-8") else encoding,
        block_size=2**22,
    )
    parse = arrow_csv.ParseOptions(delimiter=delimiter, invalid_row_handler=on_odd_row)
    convert = arrow_csv.ConvertOptions(
        include_columns=list(keys),
        column_types={key: pa.string() if role == "time" else coded for key, role in keys.items()},
    )
    try:
        with pa.input_stream(path, compression) as stream:
            columns = arrow_csv.open_csv(stream, read, parse, convert).read_all()
    except pa.ArrowInvalid:
        if not faults:
            raise
        raise DataError(f"{path} has a row of {faults[0]}. Mend it, or remove it.") from None
    columns = _without_empty_rows(columns).rename_columns(list(keys.values()))
    return TickTable(str(path), columns, names, usual_decimal=None if delimiter == ";" else ".")


def _without_empty_rows(columns: pa.Table) -> pa.Table:
    """Spreadsheets write them as bare delimiters."""
    empty = pa.scalar(True)
    for column in columns.columns:
        if not compute.any(empty := compute.and_(empty, compute.equal(column, ""))).as_py():
            return columns
    return columns.filter(compute.invert(empty))


def _header(rows: list[Row], source: str, book: bool) -> tuple[list[str], int, int]:
    """The names of the columns, the lines above the first tick, and the cells in a row."""
    if not rows:
        raise DataError(f"{source} is empty. Give a file of trades.")
    first = rows[0]
    if all(map(is_number, first.cells[:4])) and len(first.cells) >= 4:
        if book:
            return list(_LOBSTER_BOOK), first.line - 1, len(first.cells)
        if len(first.cells) in (6, 7) and re.fullmatch("[1-7],-?1", ",".join(first.cells[1:6:4])):
            return list(_LOBSTER_MESSAGE), first.line - 1, len(first.cells)
    known = {name for names in ROLES.values() for name in names}

    def matches(row: Row) -> int:
        return sum(simple_name(cell) in known for cell in row.cells)

    header = max(rows[:_MOST_TITLE_ROWS], key=matches)
    if matches(header) < 2:
        shown = ",".join(first.cells)
        raise DataError(
            f"{source} starts with {shown!r:.80}, and has no header that names its columns. Trades "
            "need time and price, quotes time, bid and ask, and a tape day and action."
        )
    if header is rows[-1]:
        raise DataError(f"{source} has a header and no rows.")
    return header.cells, header.line, len(header.cells)
