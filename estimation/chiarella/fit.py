"""From monthly prices to parameters, their errors, and the value with its bands."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.chiarella import bands, errors
from estimation.chiarella import search as peaks
from estimation.chiarella import warnings as cautions
from estimation.chiarella.analysis import Findings, analyse
from estimation.chiarella.likelihood import Peak, Search
from estimation.chiarella.series import NAMES, SHARED
from estimation.estimate import Estimate
from estimation.optimise.uncertainty import Z_95
from estimation.progress import Progress
from markets.chiarella.params import ChiarellaParams
from markets.chiarella.stability import damping
from markets.core.streams import Streams

OWN = ("trend_saturation", *NAMES[SHARED:-1])  # what differs between a panel's assets


@dataclass(frozen=True, kw_only=True)
class Job:
    """One estimation.

    Attributes:
        base: Gives the parameters that the likelihood does not involve.
        names: The assets', for warnings.
        em: Whether EM comes before each climb.
        analysis: Whether to go on to regressions, modes and forecasts.
    """

    search: Search
    base: ChiarellaParams
    names: Sequence[str]
    em: bool
    starts: int
    analysis: bool
    streams: Streams
    progress: Progress


def estimate(job: Job) -> Estimate:
    """Its tables number assets and months as `Findings` does."""
    search, streams, progress = job.search, job.streams, job.progress
    assets = search.panel.assets
    found = peaks.survey(search, job.starts, streams.generator("starts"), job.em, progress)
    best, std_errors, profiles = _settle(search, found.peaks, progress)
    optima = peaks.distinct(found.peaks)
    draws = bands.sample(search, best, streams.generator("bands"), progress)
    without_value = cautions.loglikelihood_without_value(assets)
    value = _values(search, best, draws)
    warnings = [
        *cautions.about_peaks(search, best, optima),
        *cautions.about_evidence(search, best, without_value),
        *cautions.about_errors(search, best, std_errors, draws, job.names),
        *cautions.about_profiles(profiles, best, search.panel.volatility),
        *cautions.about_bands(value),
    ]

    table = _estimates(search, best, std_errors, draws, found.two_step)
    tables = {"estimates": table, "value": value}
    statistics = {
        "loglikelihood_without_value": without_value,
        "degenerate": peaks.is_degenerate(search, best.thetas),
    }
    params = [
        job.base.replace(**dict(zip(NAMES, theta, strict=True)), trend_saturation=asset.saturation)
        for theta, asset in zip(best.thetas, assets, strict=True)
    ]
    tables["assets"] = pd.DataFrame(
        {
            "asset": range(len(assets)),
            "returns": [int(asset.observed.sum()) for asset in assets],
            **{name: [getattr(own, name) for own in params] for name in OWN},
            "damping": [damping(own) for own in params],
            "loglikelihood": search.by_asset(best.thetas),
        }
    )
    if len(assets) == 1:
        statistics["damping"] = damping(params[0])
    if len(search.free):
        tables |= {"optima": _optima(search, best, optima)}
    if len(profiles):
        tables |= {"profiles": profiles}
    if found.two_step:
        statistics["two_step_loglikelihood"] = found.two_step.loglikelihood
    checks = analyse(search, best, job.names, streams, progress) if job.analysis else Findings()

    common = table if len(assets) == 1 else table[table.asset < 0]
    rows = list(common.itertuples())
    return Estimate(
        params=params[0].model_dump(exclude=set(OWN) if len(assets) > 1 else None),
        std_errors={x.parameter: None if np.isnan(x.std_error) else x.std_error for x in rows},
        intervals={x.parameter: (x.low, x.high) for x in rows},
        converged=best.converged,
        loglikelihood=best.loglikelihood,
        statistics=statistics | checks.statistics,
        tables=tables | checks.tables,
        warnings=warnings + checks.warnings,
    )


def _settle(
    search: Search, found: list[Peak], progress: Progress
) -> tuple[Peak, np.ndarray, pd.DataFrame]:
    """Choose a peak and profile it. If a profile leads to a better one, that joins `found`."""
    best = peaks.choose(search, found)
    for retries in reversed(range(4)):
        std_errors = errors.standard_errors(search, best.thetas)
        profiles, points = errors.profiles(search, best, std_errors, progress)
        rival = peaks.choose(search, [best, *points])
        if rival.loglikelihood < best.loglikelihood + peaks.SAME_PEAK or not retries:
            break
        rival = search.climb(rival.thetas)
        if all(abs(rival.loglikelihood - x.loglikelihood) > peaks.SAME_PEAK for x in found):
            found.append(rival)
        if (chosen := peaks.choose(search, found)) is best:
            break
        best = chosen
    return best, std_errors, profiles


def _estimates(
    search: Search, best: Peak, std_errors: np.ndarray, draws: np.ndarray, two_step: Peak | None
) -> pd.DataFrame:
    """A row for each free parameter; `asset` is -1 for those that a panel shares.

    An interval spans both the posterior's, which follows a skewed likelihood, and the
    standard error's, which allows for fat tails.
    """
    margin = Z_95 * np.nan_to_num(std_errors)
    low, high = np.quantile(draws, [0.025, 0.975], axis=1)
    columns = {
        "value": best.thetas,
        "std_error": std_errors,
        "t_statistic": best.thetas / np.where(std_errors > 0, std_errors, np.nan),
        "low": np.clip(best.thetas - margin, search.limits[0], low),
        "high": np.clip(best.thetas + margin, high, search.limits[1]),
    } | ({"two_step": two_step.thetas} if two_step else {})
    position, asset = np.meshgrid(np.arange(len(NAMES)), np.arange(len(search.panel)))
    if len(search.panel) > 1:
        asset[:, :SHARED] = -1
    return pd.DataFrame(
        {
            "asset": search.vector(asset).astype(int),
            "parameter": [NAMES[int(k)] for k in search.vector(position)],
            **{name: search.vector(column) for name, column in columns.items()},
        }
    )


def _values(search: Search, best: Peak, draws: np.ndarray) -> pd.DataFrame:
    parts = []
    for i, asset in enumerate(search.panel.assets):
        columns = {"log_price": asset.log_price, "trend": asset.trend}
        both = bands.values(best.thetas[i], draws[i], asset)
        for name, value in zip(("filtered", "smoothed_hindsight"), both, strict=True):
            columns |= {
                name: value.mean,
                f"{name}_sd": value.sd,
                f"{name}_low": value.low,
                f"{name}_high": value.high,
                f"{name}_mispricing": asset.log_price - value.mean,
            }
        parts.append(pd.DataFrame({"asset": i, "month": range(len(asset.months)), **columns}))
    return pd.concat(parts, ignore_index=True)


def _optima(search: Search, best: Peak, optima: Sequence[tuple[Peak, int]]) -> pd.DataFrame:
    nearest = min(optima, key=lambda x: abs(x[0].loglikelihood - best.loglikelihood))[0]
    shown = [k for k in search.free if k < SHARED or len(search.panel) == 1]
    return pd.DataFrame(
        {
            "loglikelihood": peak.loglikelihood,
            "starts": starts,
            "chosen": peak is nearest,
            "degenerate": peaks.is_degenerate(search, peak.thetas),
            **{NAMES[k]: peak.thetas[0, k] for k in shown},
        }
        for peak, starts in optima
    )
