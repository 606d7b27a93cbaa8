"""A claim, our measurement of it, and the rule that turns the two into an outcome."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from abm._common.summary import Section
from abm._reproduce.files import DataFolder

REPRODUCES, FAILS, NOT_PUBLIC = "reproduces", "does not reproduce", "needs data that is not public"
_ERRORS = 3
_ROUGHLY = 0.25


class Measured(NamedTuple):
    """`error` is the Monte Carlo standard error; None where nothing is random."""

    value: float
    error: float | None = None


def mean_of(values: ArrayLike) -> Measured:
    """Of independent runs."""
    values = np.asarray(values, dtype=float)
    return Measured(float(values.mean()), float(values.std(ddof=1) / math.sqrt(len(values))))


class Claim(NamedTuple):
    """It reproduces if `measured` lies from `low` to `high`."""

    model: str
    claim: str
    paper: float | str
    measured: float | None = None
    error: float | None = None
    low: float = -math.inf
    high: float = math.inf

    @property
    def outcome(self) -> str:
        if self.measured is None:
            return NOT_PUBLIC
        return REPRODUCES if self.low <= self.measured <= self.high else FAILS


@dataclass
class Study:
    """Collects one paper's claims, and its figures, which are drawn only for a report."""

    model: str
    seed: int
    data: DataFolder | None
    claims: list[Claim] = field(default_factory=list)
    pictures: list[Callable[[], list[Section]]] = field(default_factory=list)

    def within(
        self,
        claim: str,
        paper: float | str,
        measured: Measured | float,
        low: float = -math.inf,
        high: float = math.inf,
    ) -> None:
        """A claim in words, for which the range is our reading."""
        value, error = measured if isinstance(measured, Measured) else Measured(measured)
        self.claims.append(Claim(self.model, claim, paper, float(value), error, low, high))

    def equal(
        self, claim: str, paper: float, measured: Measured, *, unit: float, effort: float = 0
    ) -> None:
        """A number, printed to the nearest `unit`, which may be off by three joint errors.

        `effort` is our count of runs over the paper's, whose own error follows from ours.
        """
        margin = unit / 2 + _ERRORS * (measured.error or 0) * math.sqrt(1 + effort)
        self.within(claim, paper, measured, paper - margin, paper + margin)

    def roughly(self, claim: str, paper: float, measured: Measured | float) -> None:
        """A number that the paper calls approximate, which may be off by a quarter."""
        margin = _ROUGHLY * abs(paper)
        self.within(claim, paper, measured, paper - margin, paper + margin)

    def not_public(self, claim: str, paper: float | str) -> None:
        self.claims.append(Claim(self.model, claim, paper))
