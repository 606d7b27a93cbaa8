"""The method of simulated moments, for any model that yields prices."""

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimation import uncertainty
from estimation.estimate import Estimate
from estimation.objectives import Coverage, Objective, Quadratic, jackknife_error, residuals
from estimation.progress import Progress, silent
from estimation.search import Optimum, Search, jacobian
from estimation.simulator import CommonRuns, Simulator
from estimation.space import Space
from estimation.targets import Targets
from markets.errors import DivergenceError, ParameterError
from markets.parameters import Parameters
from markets.runs import Batch
from markets.streams import Streams

_FRESH_PER_SEARCH_RUN = 4
_EXACT_CHECK_RUNS = 64
_QUANTILES = (np.arange(100) + 0.5) / 100


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A model, its free parameters and the data to fit them to.

    Attributes:
        exact_batch: The exact dynamics, when the simulator's are an approximation.
        runs: The search uses replicates 0 to `runs` - 1, and is judged on later ones.
        evaluations: The search's budget; see `Search`.
    """

    targets: Targets
    simulator: Simulator
    space: Space
    runs: int
    evaluations: int
    exact_batch: Batch | None = None
    progress: Progress = silent

    @property
    def streams(self) -> Streams:
        return Streams(self.simulator.seed)

    @property
    def fresh_replicates(self) -> range:
        return range(self.runs, (1 + _FRESH_PER_SEARCH_RUN) * self.runs)

    def coverage(self, kind: str = "amms") -> Coverage:
        return Coverage(kind, np.array(list(self.targets.intervals.values())))


class Assessment(NamedTuple):
    """How given parameters do on runs that no search has seen."""

    moments: np.ndarray
    statistics: dict[str, float]
    tables: dict[str, pd.DataFrame]
    warnings: list[str]


def fit_moments(problem: Problem, kind: str) -> Estimate:
    """Search for the best parameters under one objective, then judge them on fresh runs."""
    space, targets = problem.space, problem.targets
    if len(space) > len(targets.names):
        raise ParameterError(
            f"{len(space)} free parameters cannot be fitted to {len(targets.names)} moments. "
            "Fix some of them."
        )
    objective: Objective = problem.coverage(kind)
    if kind == Quadratic.kind:
        values = np.array([targets.values[name] for name in targets.names])
        objective = Quadratic(values, targets.covariance(problem.streams))

    found = _locate(problem, objective) if len(space) else _NOTHING_FREE
    point = found.optimum.point
    params = space.params(point)
    fresh = assess(problem, params)
    statistics = {"score_error": jackknife_error(objective.score, fresh.moments)}
    statistics |= found.statistics | fresh.statistics

    stable = objective.standardise(fresh.moments[np.isfinite(fresh.moments).all(axis=1)])
    interior = ~uncertainty.on_bound(point)
    slopes = found.slopes[:, interior] if len(space) else np.empty((len(targets.names), 0))
    deviations = np.zeros(len(space))
    deviations[interior], leftovers = _linearised_errors(slopes, stable, problem.runs)
    errors = uncertainty.describe(space, point, deviations)
    score, warnings = objective.score(fresh.moments), errors.warnings + fresh.warnings
    if isinstance(objective, Quadratic):
        test, verdict = _j_test(score, leftovers, len(targets.names) - slopes.shape[1])
        statistics |= test
        warnings += verdict
    else:
        # These scores also reward a model for moments that vary little, so they are not
        # centred on the true parameters, and no interval around them would be honest.
        errors = uncertainty.Uncertainty(dict.fromkeys(space.ranges), {}, [])
        if len(space) and score == 0:
            warnings.append(
                f"The {kind} score is zero even at the best point found, so it cannot rank "
                "parameters and these are not estimates. Use amms or quadratic."
            )
    if not found.optimum.converged:
        warnings.append("The search was still improving when it ended. Raise evaluations.")
    return Estimate(
        params=params.model_dump(),
        std_errors=errors.std_errors,
        intervals=errors.intervals,
        converged=found.optimum.converged,
        score=score,
        statistics=statistics,
        tables=fresh.tables | found.tables,
        warnings=warnings,
    )


def assess(problem: Problem, params: Parameters) -> Assessment:
    """Set the model's moments on fresh runs beside the data's."""
    problem.progress("Scoring on fresh runs", 0.0)
    moments = problem.simulator.once(params, problem.fresh_replicates)
    stable = moments[np.isfinite(moments).all(axis=1)]
    if 2 * len(stable) < len(moments):
        raise DivergenceError(
            f"{len(moments) - len(stable):,} of {len(moments):,} runs diverged or had no moments "
            "at these parameters. Lower the price impact, the traders' weights or the noise."
        )
    statistics = {
        kind: problem.coverage(kind).score(moments) for kind in ("amms", "joint", "worst")
    }
    statistics |= {"runs": problem.runs, "fresh_runs": len(moments)}
    hit_rates = problem.coverage().hits(moments).mean(axis=0)
    tables = _moment_tables(problem.targets, stable, hit_rates)

    warnings = []
    if lost := len(moments) - len(stable):
        warnings.append(f"{lost:,} of {len(moments):,} fresh runs diverged; they count as misses.")
    rates = zip(problem.targets.names, hit_rates, strict=True)
    if missed := [f"{name} ({rate:.0%})" for name, rate in rates if rate < 0.25]:
        warnings.append(f"Few runs land in the data's interval for {', '.join(missed)}.")
    if problem.exact_batch is not None:
        statistics |= _check_approximation(problem, problem.exact_batch, params, moments)
        warnings.append(
            "The fit ran on an approximation of the model's step. On "
            f"{statistics['exact_runs']} of the fresh runs, the average matching score is "
            f"{statistics['approximate_amms']:.3f} with it and {statistics['exact_amms']:.3f} "
            "with the exact step, which simulate and ensemble always use."
        )
    problem.progress("Scoring on fresh runs", 1.0)
    return Assessment(moments, statistics, tables, warnings)


class _Located(NamedTuple):
    optimum: Optimum
    slopes: np.ndarray  # of the standardised mean moments, by cube coordinate
    statistics: dict[str, float]
    tables: dict[str, pd.DataFrame]


_NOTHING_FREE = _Located(Optimum(np.empty(0), True), np.empty(0), {}, {})


def _locate(problem: Problem, objective: Objective) -> _Located:
    """All the work that needs common random numbers, which are freed on return."""
    space, runs = problem.space, problem.runs
    problem.progress("Drawing random numbers", 0.0)
    common = CommonRuns(problem.simulator, space.base, range(runs))
    problem.progress("Drawing random numbers", 1.0)

    def moments(point: np.ndarray, runs: int) -> np.ndarray:
        try:
            params = space.params(point)
        except ParameterError:  # inside the ranges, but against a rule across parameters
            return np.full((runs, len(problem.targets.names)), np.nan)
        return common.moments(params, runs)

    optimum = Search(
        moments,
        objective,
        runs=runs,
        evaluations=problem.evaluations,
        streams=problem.streams,
        progress=problem.progress,
    ).run(len(space))
    slopes = jacobian(lambda point: residuals(objective, moments(point, runs)), optimum.point)
    reaches = (3 if isinstance(objective, Quadratic) else 1.5) / np.hypot.reduce(slopes).clip(1e-9)
    profiles = uncertainty.profiles(
        space,
        optimum.point,
        reaches,
        lambda point, _: objective.score(moments(point, runs)),
        problem.progress,
    )
    at_optimum = moments(optimum.point, runs)
    statistics = {
        "search_score": objective.score(at_optimum),
        "search_score_error": jackknife_error(objective.score, at_optimum),
    }
    return _Located(optimum, slopes, statistics, {"profiles": profiles})


def _linearised_errors(
    slopes: np.ndarray, standardised: np.ndarray, search_runs: int
) -> tuple[np.ndarray, np.ndarray]:
    """Treat each fresh run as a data set, and refit it by one Gauss-Newton step.

    Returns the refits' standard deviations, and the distance that each refit leaves.
    """
    # The search's own simulation noise adds 1 / runs to every variance.
    noise = (standardised - standardised.mean(axis=0)) * np.sqrt(1 + 1 / search_runs)
    scores = noise @ slopes
    covariance = uncertainty.sandwich(slopes.T @ slopes, scores.T @ scores / len(scores))
    leftovers = noise - scores @ np.linalg.pinv(slopes)
    return np.sqrt(np.diag(covariance)), np.sum(leftovers**2, axis=1)


def _j_test(
    distance: float, leftovers: np.ndarray, degrees: int
) -> tuple[dict[str, float], list[str]]:
    """Rank the data's distance among the model's own.

    A chi-squared table would need the weights to be the exact inverse covariance, and a
    bootstrap of a few dozen blocks is far from that.
    """
    if degrees == 0:
        return {}, ["There are as many free parameters as moments, so there is no J-test."]
    p_value = float((1 + np.sum(leftovers >= distance)) / (1 + len(leftovers)))
    test = {"j_statistic": distance, "j_degrees_of_freedom": degrees, "j_p_value": p_value}
    if p_value >= 0.05:
        return test, []
    return test, [
        f"The J-test rejects the model (J = {distance:.1f}, p = {p_value:.2g}). The standard "
        "errors assume that the model is true, so they understate the uncertainty."
    ]


def _moment_tables(
    targets: Targets, moments: np.ndarray, hit_rates: np.ndarray
) -> dict[str, pd.DataFrame]:
    names = targets.names
    table = pd.DataFrame({"moment": names, "data": [targets.values[name] for name in names]})
    table[["data_low", "data_high"]] = list(targets.intervals.values())
    table[["model", "model_low", "model_high"]] = np.quantile(moments, [0.5, 0.025, 0.975], 0).T
    table["hit_rate"] = hit_rates
    distributions = pd.DataFrame(
        {
            "moment": np.repeat(names, len(_QUANTILES)),
            "quantile": np.tile(_QUANTILES, len(names)),
            "data": np.concatenate([np.quantile(targets.draws[n], _QUANTILES) for n in names]),
            "model": np.quantile(moments, _QUANTILES, axis=0).T.ravel(),
        }
    )
    return {"moments": table, "distributions": distributions}


def _check_approximation(
    problem: Problem, exact_batch: Batch, params: Parameters, approximate: np.ndarray
) -> dict[str, float]:
    replicates = problem.fresh_replicates[:_EXACT_CHECK_RUNS]
    exact = dataclasses.replace(problem.simulator, batch=exact_batch).once(params, replicates)
    score = problem.coverage().score
    return {
        "exact_runs": len(replicates),
        "exact_amms": score(exact),
        "approximate_amms": score(approximate[: len(replicates)]),
    }
