"""`reproduce`: every paper's claims beside our measurements."""

from __future__ import annotations

import math
import pkgutil
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from abm._common import output as _output
from abm._common import text as _text
from abm._core.registry import models, spec_of
from abm._report import page
from abm._reproduce.claims import FAILS, NOT_PUBLIC, REPRODUCES, Claim, Study
from abm._reproduce.files import DataFolder
from estimation.progress import Progress, silent
from markets.core.streams import Seed, Streams
from markets.errors import DataError, ParameterError

_RULE = (
    "A claim reproduces if our number lies in the accepted range. For a printed number, that is "
    "its rounding and three Monte Carlo errors, the paper's and ours together; for an approximate "
    "one, a quarter. For a claim in words, the range is our reading."
)


class Reproduction:
    """The papers' claims with our verdicts. `abm.reproduce` makes it.

    Attributes:
        claims: A dictionary for each: `model`, `claim`, `paper`, `measured`, its Monte Carlo
            `error`, the accepted range's `low` and `high`, and `verdict`.
        seed: The seed that repeats it.
        warnings: The series that were sought and not found.
    """

    def __init__(self, studies: list[Study], data: DataFolder | None) -> None:
        self._studies, self.seed = studies, studies[0].seed
        self._lead = [_RULE, *(data.used if data else [])]
        self.claims = [x._asdict() | {"verdict": x.verdict} for y in studies for x in y.claims]
        self.warnings = [f"{x}, so its claims are left out." for x in data.missing] if data else []

    def __repr__(self) -> str:
        return self.summary()

    def table(self) -> pd.DataFrame:
        """One row a claim."""
        return pd.DataFrame(self.claims)

    def to_dict(self) -> dict[str, Any]:
        """What `abm reproduce --json` prints."""
        return {"seed": self.seed, "claims": self.claims, "warnings": self.warnings}

    def summary(self) -> str:
        """Each claim with its verdict, in plain text."""
        parts = [_text.paragraphs(self._lead)]
        for study in self._studies:
            lines = [spec_of(study.model).title, _tally(study), ""]
            for claim, paper, ours, accepted, verdict in map(_cells, study.claims):
                numbers = f", ours {ours}, accepted {accepted}" * (verdict != NOT_PUBLIC)
                lines += [claim, f"    paper {paper}{numbers}: {verdict}"]
            parts.append("\n".join(lines))
        return _text.summary(parts, self.warnings)

    def report(self, path: _output.StrPath, *, force: bool = False) -> Path:
        """Write one self-contained HTML page, with the papers' figures drawn again."""
        return _output.write_file(path, self._html(), force)

    def _html(self) -> str:
        sections = []
        for study in self._studies:
            rows = [("claim", "paper", "ours", "accepted", "verdict"), *map(_cells, study.claims)]
            sections.append(page.Section(spec_of(study.model).title, [_tally(study)], rows))
            sections += [section for draw in study.pictures for section in draw()]
        return page.render("The papers, recomputed", self._lead, self.warnings, sections)


def reproduce(
    model: str | None = None,
    *,
    data: _output.StrPath | None = None,
    rng: Seed = 0,
    progress: Progress = silent,
) -> Reproduction:
    """Recompute the papers' tables and figures, and judge each claim.

    Args:
        model: One of the built-in models; by default all.
        data: A folder with the daily S&P 500 from 1964 to 2014 and Shiller's monthly series,
            under any names. It adds the claims that need them.
        rng: The seed of every random number.
        progress: Called with a stage's name and the share that is done.
    """
    specs = [spec_of(name) for name in (models() if model is None else [model])]
    if not (specs := [spec for spec in specs if spec.claims]):
        raise ParameterError(f"{model} has no paper to reproduce. Choose a built-in model.")
    folder, seed = None if data is None else DataFolder(Path(data)), Streams.resolve(rng).seed
    if folder is not None and folder.sp500 is None and folder.shiller is None:
        raise DataError(" ".join(f"{x}." for x in folder.missing))
    studies = [Study(spec.name, seed, folder) for spec in specs]
    for spec, study in zip(specs, studies, strict=True):
        progress(f"Recomputing {spec.name}", 0.0)
        pkgutil.resolve_name(str(spec.claims))(study)
        progress(f"Recomputing {spec.name}", 1.0)
    return Reproduction(studies, folder)


def _tally(study: Study) -> str:
    counts = Counter(claim.verdict for claim in study.claims)
    unchecked = f", and {counts[NOT_PUBLIC]} need data that is not public" * (NOT_PUBLIC in counts)
    return f"Of its claims, {counts[REPRODUCES]} reproduce, {counts[FAILS]} do not{unchecked}."


def _cells(claim: Claim) -> tuple[str, ...]:
    ours = _text.number(claim.measured) + (f" ± {claim.error:.2g}" if claim.error else "")
    if claim.measured is None:
        accepted = "-"
    elif math.isinf(claim.low) or math.isinf(claim.high):
        accepted = f"up to {claim.high:.4g}" if math.isinf(claim.low) else f"from {claim.low:.4g}"
    else:
        accepted = _text.interval((claim.low, claim.high))
    return claim.claim, _text.number(claim.paper), ours, accepted, claim.verdict
