"""What a sweep would cost, from a few of its runs cut short."""

import dataclasses
import io
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from abm._common.output import StrPath
from abm._common.summary import Json
from abm._sweep import manifest
from abm._sweep.experiment import Experiment
from abm._sweep.runner import Chunk, Runner, columns_of
from abm._sweep.settings import read_experiment
from abm._sweep.store import Store
from abm._sweep.sweep import check_same, check_workers
from markets.compute.threads import cores

_SAMPLE = 12  # cells
_ENOUGH = 0.1  # seconds, for a run to show its pace
_REPORT_BYTES = 60_000  # for each statistic


def estimate_sweep(
    experiment: Any, out: StrPath | None = None, *, workers: int | None = None
) -> Json:
    """Check an experiment and time a few of its runs, writing nothing.

    Returns:
        `cells`, `runs`, the runs `finished` in `out`, `workers`, and rough figures for the
        `seconds` that the rest will take and the `bytes` of the whole.
    """
    check_workers(workers, None)
    whole, finished = read_experiment(experiment), 0
    columns, statistics = columns_of(whole)
    if out is not None and not (store := Store(Path(out))).is_new:
        check_same(store.folder, manifest.read(store.folder), manifest.dump(whole))
        finished = int(store.finished(whole.runs).sum())

    cells = np.unique(np.linspace(0, whole.cells - 1, _SAMPLE).round()).astype(int).tolist()
    seconds, path_bytes = np.mean([_cost(whole, columns, cell) for cell in cells], axis=0)
    workers = workers or cores()
    left = whole.runs - finished
    row_bytes = 8 * (len(statistics) + len(whole.factors) + 6)
    return {
        "cells": whole.cells,
        "runs": whole.runs,
        "finished": finished,
        "workers": workers,
        "seconds": float(seconds) * left / max(1, min(workers, left)),
        "bytes": int(whole.runs * (row_bytes + path_bytes) + _REPORT_BYTES * len(statistics)),
    }


def _cost(whole: Experiment, columns: dict[str, str], cell: int) -> tuple[float, float]:
    """One run's seconds and bytes of path, from ever longer starts of it."""

    def cut(steps: int) -> Chunk:
        return Runner(dataclasses.replace(whole, steps=steps, burn_in=0), columns).run([cell])

    steps = first = min(8, whole.steps)
    cut(steps)  # compiles
    early = late = cut(steps)
    while steps < whole.steps and late.seconds < 2 * early.seconds + _ENOUGH:
        late = cut(steps := min(8 * steps, whole.steps))
    pace = max(0.0, late.seconds - early.seconds) / max(1, steps - first)
    size = _size(late.paths) * (whole.steps + 1) / (steps + 1)
    return late.seconds + pace * (whole.steps - steps), size


def _size(table: pa.Table | None) -> int:
    content = io.BytesIO()
    if table is not None:
        parquet.write_table(table, content)
    return content.tell()
