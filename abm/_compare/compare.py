"""`compare`: fits each model to the first part of a series, and scores it on the rest."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from abm._api.compare import GARCH, WALK, Comparison
from abm._api.fit import Fit
from abm._core import registry as _registry
from abm._core.model import ModelSpec
from abm._data.prices.series import READING_OPTIONS, Prices, load_prices
from abm._data.prices.warnings import apart, spacing
from abm._fit.budget import sampled
from abm._fit.run import fit
from estimation.baselines import Garch, RandomWalk
from estimation.held_out import Entry
from estimation.moments.definitions import RETURN_MOMENTS, return_moments
from estimation.moments.simulator import Simulator
from estimation.moments.targets import Targets, measure_targets
from estimation.progress import Progress, silent
from markets.compute.threads import LANES, blocks
from markets.core.runs import configure
from markets.core.streams import Seed, Streams
from markets.errors import DataError, DivergenceError, ParameterError, unknown_name

_DAYS_APART = {"day": (0.9, 2), "week": (5, 9), "month": (25, 35)}
_FEWEST_HELD_OUT = 24
_RUNS, _COSTLY_RUNS, _BURN_IN = 1000, 64, 500
_QUICK = {"runs": 128, "evaluations": 160}
_QUICK_IF_COSTLY = {"runs": 4, "evaluations": 120, "length": 1500}


def compare(
    prices: Any,
    *,
    split: float = 2 / 3,
    models: Iterable[str] | str | None = None,
    frequency: str | None = None,
    thorough: bool = False,
    rng: Seed = 0,
    progress: Progress = silent,
    **reading: Any,
) -> Comparison:
    """Fit the price models, a random walk and GARCH to early prices, and score them on the rest.

    Args:
        prices: Anything that `read_prices` takes, with its options as further keywords.
        split: The share of the returns to fit to.
        models: Their names; by default every one whose step suits the prices.
        frequency: `day`, `week` or `month`, for prices without dates; by default `day`.
        thorough: Give simulated moments the whole budget of `abm.fit`, which takes minutes.
        rng: The seed of every random number.
        progress: Called with a stage's name and the share that is done.
    """
    if unknown := [name for name in reading if name not in READING_OPTIONS]:
        raise unknown_name("option", unknown[0], READING_OPTIONS)
    if not (isinstance(split, Real) and 0 < float(split) < 1):
        raise ParameterError(f"split must be a share between 0 and 1, such as 0.7, not {split!r}.")
    series, streams = load_prices(prices, **reading), Streams.resolve(rng)
    warnings, returns = list(series.warnings), np.diff(series.log_prices)
    specs = _suited(_step(series, frequency, warnings), models)
    cut = round(split * len(returns))
    if min(cut, len(returns) - cut) < _FEWEST_HELD_OUT or not np.ptp(returns[:cut]):
        raise DataError(
            f"{series.source} splits into {cut:,} and {len(returns) - cut:,} returns. Each part "
            f"needs {_FEWEST_HELD_OUT}, and the first must vary. Give more, or change --split."
        )
    targets = measure_targets(series.log_prices[cut:], streams)
    warnings += [f"In the held-out part: {text}" for text in targets.warnings]

    entries, fits = [], {}
    for spec in specs:
        for name, options in _fits_of(spec, thorough).items():

            def named(stage: str, done: float, name: str = name) -> None:
                progress(f"{name}: {stage}", done)

            try:
                found = fit(
                    spec.name, _first(series, cut), rng=streams.seed, progress=named, **options
                )
            except DivergenceError as error:
                warnings.append(f"{name} could not be fitted. {error}")
                continue
            fits[name] = found
            entries.append(_entry(name, spec, found, series, targets, streams))
            warnings += [f"{name}: {text}" for text in found.warnings]
    entries += _baselines(returns, cut, targets, streams, warnings)
    reduced = not thorough and any("score_error" in x.statistics for x in fits.values())
    return Comparison(series, cut, targets, entries, fits, streams.seed, reduced, warnings)


def _step(series: Prices, frequency: str | None, warnings: list[str]) -> str:
    if frequency not in (None, *_DAYS_APART):
        raise unknown_name("frequency", frequency, _DAYS_APART)
    if (days := spacing(series.index)) is None:
        if frequency is None:
            warnings.append("Without dates, a row is taken to be a day. See --frequency.")
        return frequency or "day"
    found = next((x for x, (low, high) in _DAYS_APART.items() if low < days < high), apart(days))
    if frequency not in (None, found):
        raise ParameterError(f"The dates are about {apart(days)} apart. Drop --frequency.")
    return found


def _suited(step: str, names: Iterable[str] | str | None) -> list[ModelSpec]:
    suited = {
        spec.name: spec
        for spec in map(_registry.spec_of, _registry.models())
        if (spec.search or spec.densities) and step == ("day" if spec.costly else spec.step)
    }
    if not suited:
        length = f"a {step}" if step in _DAYS_APART else step
        raise DataError(f"No model has a step of {length}. Give daily or monthly prices.")
    wanted = list(suited if names is None else [names] if isinstance(names, str) else names)
    for name in wanted:
        if _registry.spec_of(name).name not in suited:
            raise ParameterError(
                f"{name} is not fitted to a price a {step}. Choose from: {', '.join(suited)}."
            )
    return [suited[name] for name in dict.fromkeys(wanted)]


def _fits_of(spec: ModelSpec, thorough: bool) -> dict[str, dict[str, Any]]:
    """By each of its estimators, since moments and likelihood favour different parameters."""
    if spec.search is None:
        return {spec.name: {"analysis": False}}
    budget = {} if thorough else _QUICK_IF_COSTLY if spec.costly else _QUICK
    # Returns do not show where the value lies, so nothing may pull towards it.
    options = {"fix": dict.fromkeys(spec.needs_distortion, 0.0), **budget}
    others = {f"{spec.name} ({x})": options | {"method": x} for x in spec.methods}
    return {spec.name + " (amms)" * bool(others): options} | others


def _first(series: Prices, cut: int) -> pd.DataFrame:
    """By step, so that every model meets the same returns, whatever dates are missing."""
    table = pd.DataFrame({"step": range(cut + 1), "log_price": series.log_prices[: cut + 1]})
    table.attrs["source"] = f"the first part of {series.source}"
    return table


def _entry(
    name: str, spec: ModelSpec, found: Fit, series: Prices, targets: Targets, streams: Streams
) -> Entry:
    params, topology = configure(spec.parameters, None, found.params)
    steps, moments, densities = len(targets.log_prices) - 1, None, None
    if targets.names:
        stride = int(found.statistics.get("steps_per_day", 1))
        batch = sampled(
            spec.exact_batch(), stride, spec.costly.burn_in if spec.costly else _BURN_IN
        )
        seed, lanes = streams.key("held out") >> 1, 1 if spec.costly else LANES
        simulator = Simulator(batch, topology, seed, targets.names, steps, lanes=lanes)
        moments = simulator.once(params, range(_COSTLY_RUNS if spec.costly else _RUNS))
    if spec.densities is not None:
        densities = spec.densities(params, series.log_prices)[-steps:]
    return Entry(name, moments, densities)


def _baselines(
    returns: np.ndarray, cut: int, targets: Targets, streams: Streams, warnings: list[str]
) -> list[Entry]:
    entries, steps = [], len(returns) - cut
    columns = [RETURN_MOMENTS.index(name) for name in targets.names]
    for name, model in ((WALK, RandomWalk.fit(returns[:cut])), (GARCH, Garch.fit(returns[:cut]))):
        if model is None:
            warnings.append("GARCH's likelihood could not be maximised, so it is left out.")
            continue
        rng = streams.generator(name)
        runs = (model.simulate(rng, len(x), steps + 1) for x in blocks(range(_RUNS), steps, _RUNS))
        moments = np.vstack([return_moments(x.cumsum(axis=1))[:, columns] for x in runs])
        densities = model.log_densities(returns)[-steps:]
        entries.append(Entry(name, moments if columns else None, densities))
    return entries
