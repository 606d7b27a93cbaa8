"""Sets up the sequential-trade model's estimation from a tape, and runs it."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm._common.output import StrPath
from abm._core.model import ModelSpec
from abm._data.options import Options
from abm._data.ticks.reading import read_tape
from abm._data.ticks.tape import Tape
from abm._fit.storage import Record
from abm._models.cipriani_guarino.checkpoint import Checkpoint
from estimation.cipriani_guarino import fit as estimator
from estimation.cipriani_guarino import herding
from estimation.cipriani_guarino.likelihood import NAMES, Actions
from estimation.estimate import Estimate
from estimation.progress import Progress
from markets.compute.threads import map_threads
from markets.core.streams import Streams
from markets.errors import ParameterError, unknown_name, whole_number
from markets.graphs.topology import Topology

READING_OPTIONS = ("quotes", *(item.name for item in dataclasses.fields(Options)))

_METHODS = ("mcmc", "mle")
_PLAN_LIMITS = {"sweeps": (100, 10**9), "chains": (2, 64), "temperatures": (1, 32)}
_OTHER_INTERVALS = (0.25, 0.5, 2, 4)  # as multiples of the tape's


def fit(
    spec: ModelSpec,
    data: Any,
    method: str | None,
    fixed: Mapping[str, Any],
    streams: Streams,
    progress: Progress,
    *,
    sweeps: int | None = None,
    chains: int | None = None,
    temperatures: int | None = None,
    bootstrap: int = 99,
    sensitivity: bool = True,
    checkpoint: StrPath | None = None,
    **reading: Any,
) -> Record:
    method = _METHODS[0] if method is None else method
    if method not in _METHODS:
        raise unknown_name("method", method, _METHODS)
    settings = {"sweeps": sweeps, "chains": chains, "temperatures": temperatures}
    given = {
        name: whole_number(name, value, *_PLAN_LIMITS[name])
        for name, value in settings.items()
        if value is not None
    }
    if method == "mle" and (given or checkpoint):
        name = next(iter(given), "checkpoint")
        raise ParameterError(f"mle stops at the mode, so {name} does not apply. Drop it.")
    bootstrap = whole_number("bootstrap", bootstrap, 0, 100_000)
    if 0 < bootstrap < 19:
        raise ParameterError("A test at 5% needs a bootstrap of 19 or more. Give 0 to skip it.")
    values = spec.parameters(**{"periods_per_day": 1} | dict(fixed)).model_dump()
    held = np.array([values[name] if name in fixed else np.nan for name in NAMES])

    tape = read_tape(data, progress=progress, **reading)
    actions = actions_of(tape)
    plan = estimator.default_plan(actions, **given) if method == "mcmc" else None
    job = estimator.Job(
        tape=actions, held=held, plan=plan, bootstrap=bootstrap, streams=streams, progress=progress
    )
    if checkpoint is not None:
        store = Checkpoint(Path(checkpoint), job)
        job = dataclasses.replace(job, resume=store.load(), keep=store.save)
    estimate = estimator.estimate(job)

    tables = dict(estimate.tables)
    tables["days"].insert(0, "day", tape._days)
    tables["spells"] = _spells(tape, estimate)
    if sensitivity and np.isnan(held).any() and tape._trades is not None:
        tables["sensitivity"] = _sensitivity(tape, job, estimate)
    # The likelihood does not see the rest, which only shape simulations from the fit.
    params = values | estimate.params
    if "periods_per_day" not in fixed:
        params["periods_per_day"] = round(actions.lengths.mean())
    if "n_agents" not in fixed:
        del params["n_agents"]
    warnings = tape.warnings + estimate.warnings
    estimate = dataclasses.replace(estimate, params=params, tables=tables, warnings=warnings)
    return Record(spec.name, method, streams.seed, estimate, tape, None, Topology())


def periods(record: Record) -> pd.DataFrame:
    """The tape, with each period's regime and beliefs."""
    tape, mode = actions_of(record.tape), mode_of(record.estimate)
    draws = estimator.draws_of(record.estimate.tables, mode, tape)
    return record.tape.table().assign(**herding.periods(tape, mode, draws))


def actions_of(tape: Tape) -> Actions:
    return Actions(tape._actions, tape._starts)


def mode_of(estimate: Estimate) -> np.ndarray:
    return np.array([estimate.params[name] for name in NAMES])


def _spells(tape: Tape, estimate: Estimate) -> pd.DataFrame:
    """Each stretch in which herding is more likely than not."""
    actions = actions_of(tape)
    table = herding.spells(actions, estimator.draws_of(estimate.tables, mode_of(estimate), actions))
    day, rows = table.pop("day"), (table.pop("first_row"), table.pop("last_row"))
    table.insert(0, "day", [tape._days[number] for number in day])
    if tape._times is not None:
        for name, row in zip(("start", "end"), rows, strict=True):
            table[name] = np.datetime_as_string(tape._times[row], "s").tolist()
    return table.assign(event_prob=1 - estimate.tables["days"].no_event_prob.to_numpy()[day])


def _sensitivity(tape: Tape, job: estimator.Job, estimate: Estimate) -> pd.DataFrame:
    """The mode at the tape's no-trade interval, and at four others."""
    trades, own = tape._trades, tape.details["no_trade_interval"]
    assert trades is not None

    def look(multiple: float) -> dict[str, float]:
        rng = job.streams.generator(f"interval times {multiple}")
        other = Actions(*trades.periods(max(1e-9, multiple * own))[:2])
        return estimator.quick_look(other, job.held, rng)

    ratio = estimate.statistics.get("lr_statistic", np.nan)
    rows = {own: estimator.at_a_glance(job.tape, mode_of(estimate), ratio)}
    for done, row in enumerate(map_threads(look, _OTHER_INTERVALS)):
        rows[_OTHER_INTERVALS[done] * own] = row
        job.progress("Trying other no-trade intervals", (done + 1) / len(_OTHER_INTERVALS))
    table = pd.DataFrame.from_dict(rows, "index").sort_index()
    return table.reset_index(names="no_trade_interval")
