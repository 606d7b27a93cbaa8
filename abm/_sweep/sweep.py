"""`sweep`: starts or resumes an experiment in a folder."""

from __future__ import annotations

import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm._common import output as _output
from abm._core.pools import WorkerLost
from abm._sweep import manifest
from abm._sweep.dispatch import Dispatcher
from abm._sweep.effects import Analysis
from abm._sweep.experiment import Experiment
from abm._sweep.runner import Runner, columns_of
from abm._sweep.settings import read_experiment
from abm._sweep.store import Store
from abm._version import library_versions
from estimation.progress import Progress, silent
from markets.errors import AbmError, AbmWarning, ParameterError, whole_number

REPORT = "report.html"
RESUME = "Finished runs are kept: the same command resumes."
_RECHECKED = 16  # runs


def sweep(
    experiment: Any,
    out: _output.StrPath | None = None,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    csv: bool = False,
    progress: Progress = silent,
) -> pd.DataFrame:
    """Run an experiment, or what is left of it.

    Args:
        experiment: A TOML file, or a dictionary of the same, in which a graph may be a networkx
            graph. See experiments.md in the docs.
        out: The folder for the table and the report. Without one, nothing is kept.
        workers: Local processes; by default one a core, or none for a few seconds' work.
        scheduler: The address of a Dask scheduler, or a client, to use instead.
        csv: Also write the table as `results.csv`.
        progress: Called with a stage's name and the share that is done.

    Returns:
        A row for each run: its seed, graph, parameters, graph measures and statistics. A run
        that failed has its `error`, and there is a warning.
    """
    if csv and out is None:
        raise ParameterError("csv=True writes into a folder. Give out.")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch if out is None else out)
        analysis = carry_out(experiment, folder, workers, scheduler, progress)
        if out is not None:
            write_report(analysis, csv, progress)
        if analysis.failures:
            warnings.warn(analysis.failure_warning(), AbmWarning, stacklevel=2)
        return Store(folder).table()


def load_sweep(folder: _output.StrPath) -> pd.DataFrame:
    """The table of a stored sweep. If it is unfinished, the runs so far, with a warning."""
    runs, table = manifest.read(Path(folder))["runs"], Store(Path(folder)).table()
    if len(table) < runs:
        message = f"Only {len(table):,} of the {runs:,} runs in {folder} have finished."
        warnings.warn(message, AbmWarning, stacklevel=2)
    return table


def carry_out(
    source: Any, folder: Path, workers: int | None, scheduler: Any, progress: Progress
) -> Analysis:
    check_workers(workers, scheduler)
    experiment, store = read_experiment(source), Store(folder)
    stored = manifest.dump(experiment)
    columns, statistics = columns_of(experiment)
    with store.locked():
        document = _resumed(store, experiment, stored) if not store.is_new else None
        if document is None:
            document = {
                "format": manifest.FORMAT,
                "format_version": manifest.VERSION,
                "versions": [library_versions()],
                "runs": experiment.runs,
                "factors": experiment.factors,
                "statistics": statistics,
                "columns": columns,
                "experiment": stored,
            }
            store.describe(document)
        try:
            if not store.is_merged:
                Dispatcher(experiment, document["columns"], store, progress).finish(
                    workers, scheduler
                )
                store.merge(document)
        except (WorkerLost, _output.WriteError) as error:
            raise AbmError(f"{error} {RESUME}") from None
    return Analysis(store, document)


def check_workers(workers: int | None, scheduler: Any) -> None:
    if workers is not None:
        whole_number("workers", workers, 1, 4096)
        if scheduler is not None:
            raise ParameterError("Give workers or a scheduler, not both.")


def write_report(analysis: Analysis, csv: bool, progress: Progress) -> None:
    """Only what is missing, so that a second call overwrites nothing."""
    store = analysis.store
    with store.locked():
        if csv and not (store.folder / "results.csv").exists():
            with _output.staged(store.folder / "results.csv") as path, path.open("wb") as file:
                for number, rows in enumerate(store.batches()):
                    file.write(_output.to_csv(rows, header=number == 0).encode(errors="replace"))
        if not (store.folder / "effects.csv").exists():
            _output.write_files(store.folder, {"effects.csv": _output.to_csv(analysis.effects)})
        if not (store.folder / REPORT).exists():
            from abm._report.sweep import render

            progress("Writing the report", 0.0)
            _output.write_files(store.folder, {REPORT: render(analysis)})


def check_same(folder: Path, document: dict[str, Any], stored: dict[str, Any]) -> None:
    if changed := [key for key in stored if document["experiment"].get(key) != stored[key]]:
        names = {"grids": "params", "controls": "rewired or shuffled"}
        raise AbmError(
            f"{folder} holds an experiment that differs in "
            f"{', '.join(names.get(key, key) for key in changed)}. Choose a new folder."
        )


def _resumed(store: Store, experiment: Experiment, stored: dict[str, Any]) -> dict[str, Any]:
    """The folder's manifest, once it is sure that new runs belong with the old."""
    document = manifest.read(store.folder)
    check_same(store.folder, document, stored)
    store.tidy()
    if store.is_merged or library_versions() in document["versions"]:
        return document
    finished = np.flatnonzero(store.finished(experiment.runs))
    sample = np.random.default_rng(0).permutation(finished)[:_RECHECKED].tolist()
    for row in Runner(experiment, document["columns"]).run(sample).rows.to_pylist():
        if differences(store.row(row["run_id"]), row):
            then = ", ".join(" ".join(pair) for pair in document["versions"][-1].items())
            raise AbmError(
                f"Run {row['run_id']} of {store.folder} comes out differently with the libraries "
                f"now installed. Finish it with {then}, or choose a new folder."
            )
    document["versions"].append(library_versions())
    store.describe(document)
    return document


def differences(stored: dict[str, Any], found: dict[str, Any]) -> list[str]:
    """The columns that both rows have, and that differ by more than rounding."""

    def same(one: Any, other: Any) -> bool:
        if isinstance(one, float) and other is not None:
            return bool(np.isclose(one, other, rtol=1e-6, atol=1e-8, equal_nan=True))
        return one == other

    return [x for x in found if x in stored and x != "error" and not same(stored[x], found[x])]
