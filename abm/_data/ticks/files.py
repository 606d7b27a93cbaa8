"""Opens a table of ticks with Arrow, which holds millions of rows in little memory.

Only the columns that a tape needs are read. Text is kept as codes into its distinct values,
so the readers of `abm._reading` see each value once.
"""

import csv
import io
import os
import re
from typing import Any

import pandas as pd
import pyarrow as pa
from pyarrow import compute, parquet
from pyarrow import csv as arrow_csv

from abm._data.tables.cells import Row, encoding_of, split_rows
from abm._data.tables.numbers import is_number
from abm._data.tables.sources import Source, is_source, open_source
from abm._data.tables.table import as_pandas
from abm._data.tables.workbooks import sheet_rows
from abm._data.ticks.table import ROLES, TickTable, roles_of
from abm._data.words import simple_name
from markets.compute import memory
from markets.errors import DataError

_SAMPLE_BYTES = 2**16
_MOST_TITLE_ROWS = 50
_MOST_ROWS = 500_000_000
_BYTES_A_ROW = 140
_LOBSTER_MESSAGE = ("time", "lobster_event", "order", "size", "price", "lobster_direction")
_LOBSTER_BOOK = ("ask", "ask_size", "bid", "bid_size")


def open_table(source: Any, *, book: bool = False) -> TickTable:
    """Any file that `open_source` takes, or a DataFrame; with `book`, a LOBSTER order book."""
    if isinstance(source := as_pandas(source), pd.DataFrame):
        return _from_frame(source)
    if not is_source(source):
        raise DataError(
            f"Cannot read ticks from {type(source).__name__}. Give a file's path or a DataFrame."
        )
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else "the file"
    try:
        if (magic := _streamed(source)) is not None:
            content: str | pa.Buffer = name
        else:
            content, name = _in_memory(open_source(source))
            magic = content[:4].to_pybytes()
        if magic == b"PAR1":
            return _from_parquet(content, name)
        return _from_text(content, name, "gzip" if magic[:2] == b"\x1f\x8b" else None, book)
    except (OSError, pa.ArrowException, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or f"{error!s:.200}"
        raise DataError(f"Cannot read {name}: {reason}. Check the path and the file.") from None


def _streamed(source: Any) -> bytes | None:
    """The first bytes of a file that Arrow can read from the disk, and so at any size."""
    if isinstance(source, io.IOBase) or not os.path.isfile(source):
        return None
    with open(source, "rb") as file:
        magic = file.read(4)
    return None if magic.startswith((b"PK\x03", b"\xd0\xcf", b"BZh", b"\xfd7z")) else magic


def _in_memory(source: Source) -> tuple[pa.Buffer, str]:
    if not source.is_workbook:
        return pa.py_buffer(source.content), source.name
    (rows, name), text = sheet_rows(source), io.StringIO()
    csv.writer(text).writerows(row.cells for row in rows)
    return pa.py_buffer(text.getvalue().encode()), name


def _check_size(rows: int, name: str) -> None:
    if rows > _MOST_ROWS:
        raise DataError(f"{name} has more than {_MOST_ROWS:,} rows. Split it by day or by symbol.")
    memory.require(_BYTES_A_ROW * rows, f"{rows:,} rows of {name}", "Split it by day or by symbol.")


def _from_frame(frame: pd.DataFrame, source: str = "a DataFrame") -> TickTable:
    source = str(frame.attrs.get("source", source))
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


def _from_parquet(content: str | pa.Buffer, path: str) -> TickTable:
    file = parquet.ParquetFile(content)
    _check_size(file.metadata.num_rows, path)
    names = file.schema_arrow.names
    if "__index_level_0__" in names and "time" not in roles_of(names, path):  # pandas's index
        return _from_frame(file.read().to_pandas(), path)
    chosen = {role: names[position] for role, position in roles_of(names, path).items()}
    return TickTable(path, file.read(list(chosen.values())).rename_columns(list(chosen)), names)


def _from_text(content: str | pa.Buffer, path: str, codec: str | None, book: bool) -> TickTable:
    with pa.input_stream(content, codec) as stream:
        sample = stream.read(_SAMPLE_BYTES)
    encoding = encoding_of(sample, path)
    rows, delimiter = split_rows(sample.decode(encoding, "ignore"), path)
    names, skipped, width = _header(rows, path, book)
    roles = roles_of(names, path)
    keys = {str(position): role for role, position in roles.items()}
    coded = pa.dictionary(pa.int32(), pa.string())
    faults: list[str] = []

    def on_odd_row(row: arrow_csv.InvalidRow) -> str:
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
        with pa.input_stream(content, codec) as stream:
            reader, batches, count = arrow_csv.open_csv(stream, read, parse, convert), [], 0
            for batch in reader:
                _check_size(count := count + len(batch), path)
                batches.append(batch)
        columns = pa.Table.from_batches(batches, reader.schema)
    except pa.ArrowInvalid:
        if not faults:
            raise
        raise DataError(f"{path} has a row of {faults[0]}. Mend it, or remove it.") from None
    columns = _without_empty_rows(columns).rename_columns(list(keys.values()))
    return TickTable(path, columns, names, usual_decimal=None if delimiter == ";" else ".")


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
