"""Numbers as people write them. The decimal mark is decided once for a whole column."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from markets.errors import DataError, ParameterError

_MISSING = {"", ".", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none", "nd"}
_CURRENCY = re.compile(r"^([+-]?)[$€£¥]\s*|\s*[$€£¥]$")
_GROUPING_SPACE = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_STYLES = {
    point: re.compile(
        rf"[+-]?(?=[.,]?\d)([1-9]\d{{0,2}}([{group}]\d{{3}})+|\d*)([{point}]\d*)?([eE][+-]?\d+)?",
        re.ASCII,
    )
    for point, group in (".,", ",.")
}


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def is_number(text: str) -> bool:
    """Whether the text is a number under either decimal mark."""
    bare = _bare(text)
    return any(style.fullmatch(bare) for style in _STYLES.values())


def parse_numbers(
    texts: Sequence[str], where: Callable[[int], str], decimal: str | None, usual: str | None
) -> np.ndarray:
    """Floats, with NaN for missing values.

    Args:
        where: Names a row in an error.
        decimal: The decimal mark, if the user gave it.
        usual: The mark to assume when a column could be read both ways; None to ask.
    """
    if decimal not in (None, *_STYLES):
        raise ParameterError(f"The decimal mark must be '.' or ',', not {decimal!r}.")
    present = {row: _bare(text) for row, text in enumerate(texts) if not is_missing(text)}
    misfits = {
        mark: [row for row, text in present.items() if not _STYLES[mark].fullmatch(text)]
        for mark in ([decimal] if decimal else _STYLES)
    }
    fitting = [mark for mark, rows in misfits.items() if not rows]
    if not fitting:
        row = min(misfits.values(), key=len)[0]
        raise DataError(
            f"{where(row)}: {texts[row]!r:.60} is not a number like the rest of the column. "
            "Correct it, or leave the cell empty."
        )
    mark = fitting[0]
    marked = next((row for row, text in present.items() if "." in text or "," in text), None)
    if len(fitting) > 1 and marked is not None:
        if usual is None or usual not in present[marked]:
            raise DataError(
                f"{where(marked)}: {texts[marked]!r} may hold a decimal mark or a thousands "
                "mark. Say which is the decimal one, with --decimal . or --decimal ,"
            )
        mark = usual
    out = np.full(len(texts), np.nan)
    group = "," if mark == "." else "."
    out[list(present)] = [float(t.replace(group, "").replace(mark, ".")) for t in present.values()]
    return out


def _bare(text: str) -> str:
    return _GROUPING_SPACE.sub("", _CURRENCY.sub(r"\1", text.replace("\u2212", "-")))
