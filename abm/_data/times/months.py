"""Dates with words in them, in any of some twenty languages, rewritten in one form."""

import functools
import re
from collections.abc import Sequence

from abm._data.words import plain

ENGLISH = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
_ENGLISH_DAYS = "monday tuesday wednesday thursday friday saturday sunday"
_ENGLISH_MONTHS = (
    "january february march april may june july august september october november december"
)
_LANGUAGES = "de de_AT fr es it pt nl sv da nb fi pl cs hu ro tr ru uk el id ca"
_FILLERS = frozenset(plain("st nd rd th of de del er г r").split())
_WORD = re.compile(r"[^\W\d_]+")

Names = dict[str, int]  # a month's number, or 0 for a day of the week


def in_english(texts: Sequence[str]) -> list[str]:
    """`Mi, 4. März 2020` as `4 Mar 2020`. One language must fit them all, or none is changed."""
    found = {word for text in set(texts) for word in _WORD.findall(text)}
    wanted = {word: plain(word) for word in found if plain(word) not in _FILLERS}
    if not wanted or len(wanted) > 100:
        return list(texts)
    for language in ("en", *_LANGUAGES.split()):
        names = _names(language)
        if all(word in names for word in wanted.values()):
            return [_rewritten(text, wanted, names) for text in texts]
    return list(texts)


def _rewritten(text: str, wanted: dict[str, str], names: Names) -> str:
    parts = [x for x in re.findall(r"\d+|[^\W\d_]+", text) if x.isdecimal() or x in wanted]
    if len(parts) == 4 and parts[0] in wanted:  # the weekday, which may be spelt like a month
        parts = parts[1:]
    parts = [x for x in parts if x not in wanted or names[wanted[x]]]
    separator = " " if any(part in wanted for part in parts) else "/"
    return separator.join(ENGLISH[names[wanted[x]] - 1] if x in wanted else x for x in parts)


@functools.cache
def _names(language: str) -> Names:
    """Every name, and every start of one that belongs to a single month."""
    days, months = _ENGLISH_DAYS.split(), list(enumerate(_ENGLISH_MONTHS.split(), 1))
    if language != "en":
        from babel import Locale

        locale = Locale.parse(language)
        forms = [(x, y) for x in ("format", "stand-alone") for y in ("wide", "abbreviated")]
        days = [name for x, y in forms for name in locale.days[x][y].values()]
        months = [pair for x, y in forms for pair in locale.months[x][y].items()]
        months += [(3, "mrz"), (3, "maerz")] * (language == "de")
    names = {x[:n]: 0 for day in days for x in _WORD.findall(plain(day)) for n in (2, 3, 4, 99)}
    starts: dict[str, set[int]] = {}
    for number, month in months:
        word = _WORD.findall(plain(month))[-1]
        for size in range(min(3, len(word)), len(word) + 1):
            starts.setdefault(word[:size], set()).add(number)
    return names | {start: min(numbers) for start, numbers in starts.items() if len(numbers) == 1}
