"""The Ising market's facts under each reading, which `accuracy.py` runs by name."""

import numpy as np
import pandas as pd

import abm
from estimation.moments.definitions import autocorrelations
from estimation.stylised import relaxation, scaling, shocks
from estimation.stylised.densities import kurtosis, over

MODEL, BURN_IN = "sornette-zhou", 1000
READINGS = {
    "default": {},
    "as printed": {"feedback_on": "return"},
    "random order": {"order": "random"},
    "parallel": {"update": "parallel"},
    "rational, little news": {"beta": -1, "b_max": 0.2, "sigma_max": 0.005, "CV": 0.3},
}


def returns_of(replicate: int, steps: int, **settings: object) -> np.ndarray:
    run = abm.simulate(MODEL, BURN_IN + steps, rng=0, replicate=replicate, **settings)
    return np.diff(run.log_price[BURN_IN:])


def readings(runs: int = 10, steps: int = 100_000) -> None:
    def measure(r: np.ndarray) -> dict[str, float]:
        sizes = autocorrelations(np.abs(r), 100)
        return {
            "size of mean opinion": abs(40 * r.mean()),
            "sd": r.std(),
            **{f"kurtosis {horizon}": kurtosis(over(r, horizon)) for horizon in (1, 16, 256)},
            "acf 1": autocorrelations(r, 1)[0],
            **{f"abs {lag}": sizes[lag - 1] for lag in (10, 100)},
        }

    for title, settings in READINGS.items():
        table = pd.DataFrame(measure(returns_of(i, steps, **settings)) for i in range(runs))
        print(f"\n{title}\n{table.agg(['mean', 'std']).round(4).to_string()}")

    rows, times, rng = [], np.arange(400, steps - 100, 400), np.random.default_rng(0)
    news = {BURN_IN + time + 1: 100 * (-1) ** i for i, time in enumerate(times.tolist())}
    for i in range(runs):
        r = returns_of(i, steps)
        xi, shuffled = (
            scaling.exponents(scaling.structure_functions(x)) for x in (r, rng.permutation(r))
        )
        slopes = np.array([relaxation.relaxation(r, x).slope for x in relaxation.WINDOWS])
        k_slope, k_intercept, _ = relaxation.integral_scale(slopes)
        row = {"xi_6 - 3 xi_2": xi[5] - 3 * xi[1], "shuffled": shuffled[5] - 3 * shuffled[1]}
        row |= {"k slope": k_slope, "k intercept": k_intercept}
        cycles = abm.simulate(MODEL, 300, rng=0, replicate=i, update="self-consistent").unsettled
        row |= shocks.response(returns_of(i, steps, news=news), times, rng)[1]
        rows.append(row | {"unsettled under (8)": cycles[1:].mean()})
    print(pd.DataFrame(rows).agg(["mean", "std"]).T.round(2).to_string())
