"""A sheet of a workbook as rows of text, like those of a delimited file."""

import datetime
import io
import re
import zipfile
from typing import Any

from abm._data.tables.cells import Row
from abm._data.tables.numbers import is_number
from abm._data.tables.sources import Source
from markets.errors import DataError, unknown_name

_MOST_CELLS = 50_000_000  # of the rectangle that holds a sheet's cells, which is kept whole


def sheet_rows(source: Source) -> tuple[list[Row], str]:
    """The rows of the named sheet, or of the only one with data, and a name for it."""
    sheets = _sheets(source)
    if source.sheet is None:
        sizes = {name: _data_rows(rows) for name, rows in sheets.items()}
        largest = max(sizes.values(), default=0)
        sheets = {x: rows for x, rows in sheets.items() if rows and 10 * sizes[x] >= largest}
    if not sheets:
        raise DataError(f"{source.name} has no sheet with anything in it.")
    (name, rows), *others = sheets.items()
    if others:
        raise DataError(
            f"{source.name} has data on the sheets {', '.join(map(repr, sheets)):.200}. Choose "
            f"one, as in '{source.name}::{name}'."
        )
    return rows, f"{source.name}::{name}"


def _sheets(source: Source) -> dict[str, list[Row]]:
    import python_calamine as calamine

    try:
        _check_extent(source)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(source.content))
        usual = (calamine.SheetTypeEnum.WorkSheet, calamine.SheetVisibleEnum.Visible)
        names = [x.name for x in book.sheets_metadata if (x.typ, x.visible) == usual]
        if source.sheet is not None:
            names = [x for x in book.sheet_names if x.lower() == source.sheet.lower()]
            if not names:
                raise DataError(
                    f"{source.name}: {unknown_name('sheet', source.sheet, book.sheet_names)}"
                )
        return {name: _rows(book.get_sheet_by_name(name)) for name in names}
    except (DataError, KeyboardInterrupt, MemoryError, SystemExit):
        raise
    except BaseException as error:  # a panic in the library is no Exception
        raise DataError(
            f"Cannot read {source.name} as a workbook ({error!s:.100}). Save it again, or as CSV."
        ) from None


def _check_extent(source: Source) -> None:
    if not source.content.startswith(b"PK"):
        return
    archive = zipfile.ZipFile(io.BytesIO(source.content))
    for name in filter(re.compile(r"xl/worksheets/[^/]*\.xml").fullmatch, archive.namelist()):
        rows = width = 0
        for cell in re.finditer(
            rb'<(?:\w+:)?c [^>]*?r="([A-Z]+)(\d+)"[^>]*(?<!/)>', archive.read(name)
        ):
            column = sum((letter - 64) * 26**i for i, letter in enumerate(cell[1][::-1]))
            rows, width = max(rows, int(cell[2])), max(width, column)
        if rows * width > _MOST_CELLS:
            raise DataError(
                f"A sheet of {source.name} spans {rows * width:,} cells, and the limit is "
                f"{_MOST_CELLS:,}. Delete its stray cells, or save it as CSV."
            )


def _rows(sheet: Any) -> list[Row]:
    first = sheet.start[0] + 1 if sheet.start else 1
    rows = (Row(line, list(map(_text, own))) for line, own in enumerate(sheet.to_python(), first))
    return [row for row in rows if any(row.cells)]


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        # A final zero marks the point as decimal, where three digits could be thousands.
        text = repr(cell).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ")
    return str(cell).strip()


def _data_rows(rows: list[Row]) -> int:
    return sum(any(map(is_number, row.cells)) for row in rows)
