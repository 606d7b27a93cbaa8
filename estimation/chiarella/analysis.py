"""The checks that follow a fit: regressions, modes, forecasts and the filter's own error."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from estimation.chiarella import effects, modality, walk_forward
from estimation.chiarella.bands import beliefs
from estimation.chiarella.grid import grid_filter
from estimation.chiarella.likelihood import Likelihood
from estimation.chiarella.search import first_guesses, maximise
from estimation.chiarella.series import CUBIC, EXPONENT, KAPPA
from estimation.chiarella.warnings import listed
from estimation.estimate import Progress
from estimation.optimise.search import Optimum
from markets.compute.threads import map_threads
from markets.streams import Streams

_LARGE_ERROR = 0.5  # of the smoothed value, in its own standard deviations
_LARGE_EXCESS = 3.0  # of log-likelihood, for each asset


@dataclass
class Findings:
    """Tables with a column `asset` number the assets from 0, and `month` counts from each start."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    statistics: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def analyse(
    likelihood: Likelihood,
    best: Optimum,
    names: Sequence[str],
    streams: Streams,
    progress: Progress,
) -> Findings:
    assets, out = likelihood.panel.assets, Findings()
    linear = best.point
    if likelihood.demand != "linear":
        progress("Checking the filter", 0.0)
        out = _filter_error(likelihood, best, names)
        held = {k: x for k, x in likelihood.held.items() if k != KAPPA} | {
            CUBIC: 0.0,
            EXPONENT: 1.0,
        }
        simpler = Likelihood(likelihood.panel, held)
        guesses = first_guesses(simpler, 4, streams.generator("linear"))
        linear = maximise(simpler, guesses).point
        progress("Checking the filter", 1.0)

    resamples = out.statistics["resamples"] = modality.resamples_for(len(likelihood.panel.months))

    def modes_of(i: int) -> list[tuple[str | float, ...]]:
        own = Streams(streams.seed, i)
        return modality.modes_of(best.point[i], linear[i], assets[i], resamples, own)

    rows = []
    for i, own in enumerate(map_threads(modes_of, range(len(assets)))):
        rows += [(i, *row) for row in own]
        progress("Counting modes", (i + 1) / len(assets))
    out.tables["modes"] = pd.DataFrame(rows, columns=["asset", *modality.COLUMNS])
    out.tables["regressions"] = effects.regressions(best.point, assets, streams)

    forecasts = walk_forward.forecasts(likelihood, streams.generator("walk"), progress)
    if test := walk_forward.test(forecasts, assets):
        out.tables["walk_forward"] = forecasts
        out.statistics |= test
    else:
        out.warnings.append("The prices are too few to check forecasts: that takes 13 years.")
    return out


def _filter_error(likelihood: Likelihood, best: Optimum, names: Sequence[str]) -> Findings:
    rows, skipped = [], []
    unscented = likelihood.by_asset(best.point)
    for i, (theta, asset) in enumerate(zip(best.point, likelihood.panel.assets, strict=True)):
        if (exact := grid_filter(theta, asset)) is None:
            skipped.append(names[i])
            continue
        gaps = [
            np.sqrt(np.mean((ours.mean - true.mean) ** 2))
            for ours, true in zip(beliefs(theta, asset), exact[1:], strict=True)
        ]
        spread = np.sqrt(exact.smoothed.variance.mean())
        rows.append((i, unscented[i], exact.loglikelihood, *gaps, spread))
    columns = "asset loglikelihood grid_loglikelihood filtered_error smoothed_error smoothed_sd"
    table, out = pd.DataFrame(rows, columns=columns.split()), Findings()
    if skipped:
        out.warnings.append(
            f"The unscented filter's error is unmeasured for {listed(skipped)}: the grid filter "
            "would need too many nodes, or finds some return impossible."
        )
    else:
        out.statistics["grid_loglikelihood"] = grid = float(table.grid_loglikelihood.sum())
        if (excess := best.loglikelihood - grid) > _LARGE_EXCESS * len(table):
            out.warnings.append(
                f"The unscented filter overstates the log-likelihood by {excess:.1f}, so this "
                "optimum may be its artefact. Hold value_vol lower, or use linear demand."
            )
    if rows:
        out.tables["filter_error"] = table
        large = table[table.smoothed_error > np.maximum(_LARGE_ERROR * table.smoothed_sd, 0.01)]
        if len(large):
            out.warnings.append(
                f"The unscented smoother is off by up to {large.smoothed_error.max():.2f} in log "
                f"value (root mean square) for {listed([names[i] for i in large.asset])}, against "
                "an exact grid. Its bands may be too narrow."
            )
    return out
