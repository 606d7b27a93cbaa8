"""All the facts of one series, each beside the same returns in shuffled order.

Tables with positions count the prices from 0. The warnings say what could not be measured.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from estimation.estimate import Findings
from estimation.stylised import densities, drawdowns, memory, relaxation, scaling, shocks
from markets.streams import Streams

FEWEST_RETURNS = 100
FEWEST_FOR_SCALING = 1280  # twenty of the longest horizon
MOST_RETURNS = 1_000_000
LEVEL = 0.05


def measure_stylised(log_prices: np.ndarray, shocked: np.ndarray, streams: Streams) -> Findings:
    """`shocked` are the positions of the first prices that could reflect each shock."""
    returns, out = np.diff(log_prices[: MOST_RETURNS + 1]), Findings()
    if len(returns) < len(log_prices) - 1:
        out.warnings.append(f"The further facts use the first {MOST_RETURNS:,} returns.")
    if len(returns) < FEWEST_RETURNS or returns.std() <= 1e-9 * np.abs(returns).mean():
        out.warnings.append(f"The further facts need {FEWEST_RETURNS} returns that differ.")
        return out
    with np.errstate(all="ignore"):  # a number that does not exist is NaN
        _against_shuffles(out, returns, streams.generator("shuffles"))
        out.tables["densities"] = densities.densities(returns)
        out.tables["memory"] = memory.memory(returns)
        correlation, p_value = memory.first_correlation(returns)
        out.statistics |= {"return_memory": correlation, "return_memory_p_value": p_value}
        out.tables["drawdowns"] = drawdowns.drawdowns(returns)
        if len(returns) >= FEWEST_FOR_SCALING:
            _scaling(out, returns)
            _relaxation(out, returns)
            _crashes(out, returns)
        else:
            out.warnings.append(f"Scaling, bursts and crashes need {FEWEST_FOR_SCALING:,} returns.")
        _shocks(out, returns, shocked - 1, streams.generator("placebos"))
    return out


def _order_dependent(returns: np.ndarray) -> dict[str, float]:
    """The numbers that shuffling changes. Each is large when its fact is there."""
    found = {
        "clustering": memory.clustering(returns),
        "deepest_drawdown": float(drawdowns.depths(returns).max()),
        "worst_losing_run": drawdowns.worst_losing_run(returns),
    }
    for horizon in densities.horizons_for(len(returns))[1:]:
        found[f"kurtosis_{horizon}"] = densities.kurtosis(densities.over(returns, horizon))
    if len(returns) >= FEWEST_FOR_SCALING:
        functions = scaling.structure_functions(returns)
        found["concavity"] = scaling.concavity(functions)
        found |= {f"xi_{q}": x for q, x in enumerate(scaling.exponents(functions).tolist(), 1)}
        for window in relaxation.WINDOWS:
            found[f"relaxation_slope_{window}"] = relaxation.relaxation(returns, window).slope
        found["run_up"] = drawdowns.run_up(returns)
    return found


def _against_shuffles(out: Findings, returns: np.ndarray, rng: np.random.Generator) -> None:
    own = pd.Series(_order_dependent(returns))
    count = 99 if len(returns) <= 25_000 else 39
    others = pd.DataFrame([_order_dependent(rng.permutation(returns)) for _ in range(count)])
    reached = (others >= own - 1e-9 * own.abs()).sum()
    out.tables["shuffles"] = pd.DataFrame(
        {
            "value": own,
            "shuffled": others.median(),
            "shuffled_low": others.quantile(0.025),
            "shuffled_high": others.quantile(0.975),
            "p_value": ((1 + reached) / (1 + others.count())).where(own.notna()),
        }
    ).reset_index(names="measure")
    out.statistics |= {"kurtosis_1": densities.kurtosis(returns), **own.to_dict()}


def _long(levels: dict[str, ArrayLike], **columns: ArrayLike) -> pd.DataFrame:
    """A row for each combination of the levels, from arrays with an axis for each."""
    index = pd.MultiIndex.from_product(list(levels.values()), names=list(levels))
    return pd.DataFrame({name: np.ravel(x) for name, x in columns.items()}, index).reset_index()


def _scaling(out: Findings, returns: np.ndarray) -> None:
    moments, by = scaling.structure_functions(returns), {"horizon": scaling.HORIZONS}
    out.tables["structure_functions"] = _long({**by, "order": scaling.ORDERS}, moment=moments)


def _relaxation(out: Findings, returns: np.ndarray) -> None:
    found = [relaxation.relaxation(returns, window) for window in relaxation.WINDOWS]
    bursts, curves, exponents = zip(*found, strict=True)
    by: dict[str, ArrayLike] = {"window": relaxation.WINDOWS, "amplitude": relaxation.AMPLITUDES}
    out.tables["relaxation"] = _long(by | {"lag": relaxation.LAGS}, variance=curves)
    out.tables["relaxation_exponents"] = _long(by, bursts=bursts, exponent=exponents)
    tests = out.tables["shuffles"].set_index("measure")
    tests = tests.loc[[f"relaxation_slope_{window}" for window in relaxation.WINDOWS]]
    if ((tests.p_value <= LEVEL) & (tests.value > 0)).all():  # else k is one over noise
        slope, intercept, scale = relaxation.integral_scale(tests.value.to_numpy())
        out.statistics |= {"k_slope": slope, "k_intercept": intercept}
        if abs(slope + 0.5) < 0.25:  # equation (19) holds only with a slope of -1/2
            out.statistics["integral_scale"] = scale


def _crashes(out: Findings, returns: np.ndarray) -> None:
    origins, paths = drawdowns.crashes(returns)
    offsets = np.arange(-drawdowns.BEFORE, drawdowns.AFTER + 1)
    out.tables["crashes"] = _long({"start": origins, "offset": offsets}, log_price=paths)


def _shocks(
    out: Findings, returns: np.ndarray, given: np.ndarray, rng: np.random.Generator
) -> None:
    kept = shocks.usable(given, len(returns))
    if lost := len(given) - len(kept):
        out.warnings.append(f"{lost:,} shocks are too near an end of the series, and are left out.")
    covered = len(np.unique(kept[:, None] + np.arange(shocks.AFTER + 1)))
    if covered > 0.8 * len(returns):
        out.warnings.append("The shocks are too close together to leave a calm to compare with.")
    elif len(kept):
        out.tables["shock_response"], found = shocks.response(returns, kept, rng)
        out.statistics |= found
