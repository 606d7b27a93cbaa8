"""How often intervals cover the truth, and how far approximations stray, on simulated data.

Name the studies to run, as in `python benchmarks/accuracy.py mle facts`, or none for all.
"""

import sys

import insider_accuracy
import ising_accuracy
import numpy as np
import pandas as pd
import value_accuracy

import abm
from estimation.moments.definitions import RETURN_MOMENTS
from estimation.moments.simulator import MomentSimulator
from markets.cipriani_guarino.params import CiprianiGuarinoParams
from markets.graphs.topology import Topology
from markets.schmitt_westerhoff import fast
from markets.schmitt_westerhoff.params import SchmittWesterhoffParams as Params

MODEL = "schmitt-westerhoff"
STEPS = 12_800
DATA_SEED = 10**6  # the fits take seeds from 0, and must not meet the data's shocks


def data_set(replicate: int, **params: float) -> pd.DataFrame:
    return abm.simulate(MODEL, STEPS, rng=DATA_SEED, replicate=replicate, **params)


def parameter_coverage(method: str, data_sets: int, runs: int, **fix: float) -> None:
    truth = Params(**fix).model_dump()
    fits = [
        abm.fit(MODEL, data_set(i, **fix), method=method, fix=fix, rng=i, runs=runs)
        for i in range(data_sets)
    ]
    ends = pd.concat([fit.conf_int() for fit in fits])
    true_values = ends.index.map(truth)
    counts = pd.DataFrame(
        {"stated": ends.low.notna(), "cover": ends.low.le(true_values) & ends.high.ge(true_values)}
    )
    print(f"\n95% intervals of {method} on {data_sets} data sets, with {fix or 'nothing'} fixed")
    print(counts.groupby("parameter", sort=False).sum())
    print(f"In all, {counts.cover.sum()} of {counts.stated.sum()} cover.")
    if method == "quadratic":
        rejected = sum(fit.statistics["j_p_value"] < 0.05 for fit in fits)
        print(f"The J-test rejects the true model at 5% in {rejected}.")


def moment_coverage(data_sets: int = 400) -> None:
    """The truth is each moment's mean over many runs of the same length."""
    truth = abm.ensemble(MODEL, STEPS, 20_000, rng=0)[list(RETURN_MOMENTS)].mean()
    tables = [abm.facts(data_set(i), rng=i).table() for i in range(data_sets)]
    shares = {
        kind: sum(truth.between(table[low], table[high]) for table in tables) / data_sets
        for kind, low, high in (("paper's", "low", "high"), ("block", "block_low", "block_high"))
    }
    print(f"\nShare of {data_sets} data sets whose 95% interval covers the model's moment")
    print(pd.DataFrame(shares).round(2))


def approximation_error(runs: int = 500) -> None:
    """Both steps meet the same shocks, so the differences are paired."""
    shifts = {}
    for jitter in (0.05, 0.1):
        exact, approximate = (
            MomentSimulator(batch, Topology(), 0, RETURN_MOMENTS, STEPS).once(
                Params(jitter=jitter), range(runs)
            )
            for batch in (fast.batch, fast.approximate_batch)
        )
        gaps = (approximate - exact) / exact.std(axis=0)
        shifts[f"jitter {jitter}"] = gaps.mean(axis=0)
        shifts[f"its error at {jitter}"] = gaps.std(axis=0) / np.sqrt(runs)
    print(f"\nBias of the approximate enriched step over {runs} runs, in s.d. between runs")
    print(pd.DataFrame(shifts, RETURN_MOMENTS).round(4))


def engine_gaps(seeds: int = 10) -> None:
    cases = {
        "the paper's estimates": {},
        "enriched": {"jitter": 0.05},
        "immune, linear": {"immune_share": 0.5, "herding_max": 20, "value_demand": "linear"},
        "small world, enriched": {"graph": "watts-strogatz:k=20,p=0.1", "jitter": 0.05},
        "star": {"graph": "star"},
        "the steepest fit": {"d": 0.0064, "v": 1.1e-4, "k": 40, "x": 5.4, "m": 0.83},
    }
    print(f"\nLargest gap between the engines' log prices, over {seeds} seeds of 5,000 steps")
    for name, case in cases.items():
        paths = np.array(
            [
                [
                    abm.simulate(MODEL, 5000, rng=i, engine=engine, **case).log_price
                    for i in range(seeds)
                ]
                for engine in ("fast", "agents")
            ]
        )
        print(f"  {name:<24}{np.abs(paths[0] - paths[1]).max():.0e}")


def posterior_coverage(data_sets: int = 100, sweeps: int = 6000) -> None:
    """The paper's estimates and sample size, from the agent engine."""
    truth, rows = CiprianiGuarinoParams().model_dump(), []
    for i in range(data_sets):
        run = abm.simulate(
            "cipriani-guarino", 63 * 133, rng=DATA_SEED, replicate=i, engine="agents"
        )
        fit = abm.fit("cipriani-guarino", run, rng=i, sweeps=sweeps, bootstrap=0)
        herded = {
            f"{name}_share": (run.regime[1:] == name).mean() for name in ("herd_buy", "herd_sell")
        }
        ends = pd.concat(
            [fit.conf_int(), fit.tables["herding"].set_index("measure").loc[list(herded)]]
        )
        rows.append(pd.Series(truth | herded)[ends.index].between(ends.low, ends.high))
    print(
        f"\n95% posterior intervals that cover, of {data_sets}, from 4 chains of {sweeps:,} sweeps"
    )
    print(pd.DataFrame(rows).sum().to_string())


STUDIES = {
    "engines": engine_gaps,
    "approximation": approximation_error,
    "facts": moment_coverage,
    "mle": lambda: parameter_coverage("mle", 100, runs=16, value_weight=0),
    "quadratic": lambda: parameter_coverage("quadratic", 60, runs=128),
    "quadratic-k-fixed": lambda: parameter_coverage("quadratic", 60, runs=128, herding_slope=3.95),
    "posterior": posterior_coverage,
    "ising": ising_accuracy.readings,
    "insider": insider_accuracy.martingale,
    "insider-rates": insider_accuracy.coverage,
    "value-bands": value_accuracy.coverage,
    "value-tests": value_accuracy.rejections,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(STUDIES):
        sys.exit(f"Unknown study {unknown.pop()!r}. Choose from: {', '.join(STUDIES)}.")
    for study in sys.argv[1:] or STUDIES:
        STUDIES[study]()
