"""From the bytes of a delimited file to rows of text."""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from markets.errors import DataError

_MOST_BYTES = 1_000_000_000
_DELIMITERS = "\t;|,"  # a tie goes to the earlier: a comma may be a decimal mark
_SAMPLE_LINES = 2_000
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzipped."""
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
        if content.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(_MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise DataError(f"Cannot read {path}: {reason}. Check the path and the file.") from None
    if len(content) > _MOST_BYTES:
        raise DataError(f"{path} holds more than 1 GB. Keep only the rows and columns you need.")
    return content


def split_rows(content: bytes, source: str) -> tuple[list[Row], str]:
    """The rows that are not blank, with their cells trimmed, and the delimiter."""
    text = content.decode(encoding_of(content, source), errors="replace")
    lines = re.split(r"\r\n|\r|\n", text.rstrip("\x1a"))
    sample = [line for line in lines[:_SAMPLE_LINES] if line.strip()]
    delimiter = max(_DELIMITERS, key=lambda candidate: _regularity(sample, candidate))
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise DataError(f"{source}, line {reader.line_num}: {error}. Check its quotes.") from None
    return [row for row in rows if any(row.cells)], delimiter


def encoding_of(content: bytes, source: str) -> str:
    """The encoding of a file, from all of it or from its start."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise DataError(f"{source} is a workbook or a zip archive. Save the table as CSV.")
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    start = content[:200]
    if encoding is None and 4 * start.count(0) > len(start):
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder(encoding or "utf-8")().decode(content)
    except UnicodeDecodeError:
        if encoding is not None:
            raise DataError(f"{source} is not a text file. Give a CSV or Parquet file.") from None
        # Digits and delimiters are the same in every legacy code page, so a wrong guess can
        # garble only a header, or a currency sign, which is then refused.
        return "cp1252"
    return encoding or "utf-8"


def _regularity(lines: list[str], delimiter: str) -> int:
    """How many lines share the commonest number of cells, if that is more than one."""
    widths = Counter(re.sub(r'"[^"]*"', "", line).count(delimiter) for line in lines)
    return max((count for marks, count in widths.items() if marks), default=0)
