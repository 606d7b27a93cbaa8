"""`fit`: checks what all estimations share, and hands over to the model's own."""

import inspect
import pkgutil
from collections.abc import Mapping
from typing import Any

from abm._api.fit import Fit
from abm._core.pools import on_cluster
from abm._core.registry import spec_of
from estimation.progress import Progress, silent
from markets.core.streams import Seed, Streams
from markets.errors import ParameterError, unknown_name


def fit(
    model: str,
    data: Any,
    *,
    method: str | None = None,
    fix: Mapping[str, Any] | None = None,
    rng: Seed = 0,
    scheduler: Any = None,
    progress: Progress = silent,
    **options: Any,
) -> Fit:
    """Estimate a model's parameters.

    Args:
        model: A name from `abm.models()`.
        data: The table of a simulated run, or anything that `read_prices` takes; for
            `cipriani-guarino`, anything that `read_tape` takes or gives; for `chiarella`, also
            a list or a dictionary of such prices, as a panel; for `glosten-milgrom`, a file or
            table of `episode`, `time` and `action`.
        method: From prices, an objective of simulated moments: `amms` (the default), `joint`,
            `worst` or `quadratic`; or `mle`, where the model has a likelihood. From a tape,
            `mcmc` (the default) or `mle`. For `chiarella`, `em` (the default), `mle` or `ukf`.
        fix: Parameters to hold at given values. With none left free, they are only scored.
        rng: The seed of every random number.
        scheduler: The address of a Dask scheduler, or a client, for the fit's ensembles or chains.
        progress: Called with the name of a stage and the share of it that is done.

    Options for prices:
        column: As for `read_prices`, like `start`, `end`, `date_format`, `decimal` and `returns`.
        distortion: As for `facts`; it adds a twelfth moment.
        graph: The graph that the model runs on.
        runs: Simulated runs for each trial point (500). Four times as many score the result.
        evaluations: Trial points in the search's last stage (320); the others scale with it.

    For `sornette-zhou` there is no `distortion`, and the search keeps to a budget:
        runs, length, evaluations: Runs (8) of so many days (2,500) at so many points (384).
        steps_per_day: The model's steps from one price to the next (8).

    Options for `chiarella`, beside `start`, `end`, `date_format`, `decimal` and `returns`:
        column: One name, or a list for a panel. `all_columns=True` takes every one.
        exclude: Periods to leave out, such as `["1939-09:1945", "DAX=1923"]`.
        cpi: A column, a file or a Series to deflate by, or False; by default a column `cpi`.
        cpi_column: The column of that file.
        dividends: The column for Gordon's benchmark, or False; by default `dividend`. It takes
            `discount_rate` and `dividend_growth`.
        demand: `linear`, `cubic` (the default for `ukf`) or `power`.
        starts: Points to climb from (16).
        analysis: Whether to add the regressions, the tests of modes and the forecasts (True).

    Options for `glosten-milgrom`, whose method is `mle`, beside `decimal`:
        clock: `episode` if times restart at 0, or `running` if they run on through the episodes.

    Options for a tape, beside those of `read_tape`:
        sweeps: Each chain's length after burn-in; by default 1,000 to 50,000, by the tape's size.
        chains: How many independent chains (4).
        temperatures: The rungs of each; 1 turns tempering off.
        bootstrap: Simulated tapes for the test against no herding (99); 0 skips it.
        sensitivity: Whether to fit raw trades at four other no-trade intervals too (True).
        checkpoint: A file that keeps the chains. The same call resumes from it.
    """
    spec = spec_of(model)
    if not isinstance(fix, Mapping | None):
        raise ParameterError(f"fix must map names to values, like {{'memory': 0.9}}, not {fix!r}.")
    fixed = spec.parameters.by_name(fix or {})
    fitter = pkgutil.resolve_name(spec.fitter)
    known = [
        name
        for name, argument in inspect.signature(fitter).parameters.items()
        if argument.kind is argument.KEYWORD_ONLY
    ] + list(getattr(inspect.getmodule(fitter), "READING_OPTIONS", ()))
    if unknown := [name for name in options if name not in known]:
        raise unknown_name(f"option for {model}:", unknown[0], known)
    if scheduler is not None and not spec.distributes:
        raise ParameterError(f"A fit of {model} has no ensembles or chains. Drop the scheduler.")
    with on_cluster(scheduler):
        return Fit(fitter(spec, data, method, fixed, Streams.resolve(rng), progress, **options))
