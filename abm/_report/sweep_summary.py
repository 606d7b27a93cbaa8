"""A sweep in plain words and small tables, for its summary and its report."""

import numpy as np

from abm._common import text
from abm._common.summary import Summary
from abm._common.text import Rows, number
from abm._sweep.effects import Analysis, interval, level_name

_MEASURES = ("degree_mean", "degree_sd", "clustering", "components", "spectral_radius")
_SHOWN_STATISTICS, _SHOWN_LEVELS = 3, 24


def summarise(analysis: Analysis) -> Summary:
    tables = [rows(analysis, name) for name in analysis.statistics[:_SHOWN_STATISTICS]]
    return Summary(lead(analysis), tables, warnings=analysis.warnings())


def lead(analysis: Analysis) -> list[str]:
    about, runs = analysis.document["experiment"], analysis.document["runs"]
    varied = f"It varies {', '.join(analysis.factors)}." if analysis.factors else "Nothing varies."
    burn_in = f" with the first {about['burn_in']:,} left out" * bool(about["burn_in"])
    return [
        f"{runs:,} runs of {about['model']}: {runs // analysis.replicates:,} cells in "
        f"{analysis.replicates:,} replicates of seed {about['seed']}, each of {about['steps']:,} "
        f"steps{burn_in}. {varied} Intervals are 95%, over "
        "replicates, and differences are paired."
    ]


def rows(analysis: Analysis, statistic: str) -> Rows:
    """The leading factor's levels, averaged over the other factors."""
    effects, factor = analysis.effects, ", ".join(analysis.leading)
    own = effects[(effects.statistic == statistic) & (effects.factor == factor)]
    out = [[factor, statistic, "interval", "less the first", "interval"]]
    for level, _, *figures in own.iloc[:_SHOWN_LEVELS, 2:].itertuples(index=False):
        out.append([level_name(level)])
        for mean, *ends in (figures[:3], figures[3:]):
            out[-1] += [number(mean), text.interval(ends if np.isfinite(ends[0]) else None, ".3g")]
    if len(own) > _SHOWN_LEVELS:
        out.append([f"{len(own) - _SHOWN_LEVELS:,} more in effects.csv", "", "", "", ""])
    return out


def graph_rows(analysis: Analysis) -> Rows:
    """The mean measures of each graph, and of its rewired form."""
    if not (factors := [name for name in ("graph", "rewired") if name in analysis.factors]):
        return []
    means = [interval(analysis.by_replicate(name, factors))[1] for name in _MEASURES]
    out = [[*factors, *(name.replace("_", " ") for name in _MEASURES)]]
    for place in np.ndindex(means[0].shape):
        names = [level_name(analysis.levels[x][i]) for x, i in zip(factors, place, strict=True)]
        out.append([*names, *(number(float(mean[place]), ".3g") for mean in means)])
    return out
