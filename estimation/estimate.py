"""What every estimator returns, and how it reports on itself without printing."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

# Called with the name of the current stage and the share of that stage that is done.
Progress = Callable[[str, float], None]


def silent(stage: str, done: float) -> None:
    """Report nothing."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """A fitted model, apart from its data.

    Attributes:
        params: Every parameter, fixed ones included, as the engines take them.
        std_errors: One for each free parameter; None where there is no honest one.
        intervals: 95% intervals, for the parameters that have a standard error.
        converged: Whether the search settled before its budget ran out.
        score: The objective of a moment fit, on runs that the search never saw.
        loglikelihood: The maximum of a likelihood fit.
        statistics: Further numbers by name, such as a J-test.
        tables: Further tables by name.
        warnings: What a user must know before quoting the fit.
    """

    params: dict[str, Any]
    std_errors: dict[str, float | None] = field(default_factory=dict)
    intervals: dict[str, tuple[float, float]] = field(default_factory=dict)
    converged: bool = True
    score: float | None = None
    loglikelihood: float | None = None
    statistics: dict[str, float] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
