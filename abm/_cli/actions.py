"""What the commands do."""

import inspect
import pkgutil
import re
import sys
from pathlib import Path
from typing import Any

import pandas as pd
import typer

import abm
from abm._api.fit import FILE_NAME
from abm._cli.progress import show_progress
from abm._common import output as _output
from abm._core.registry import spec_of
from abm._data.prices.series import READING_OPTIONS, load_prices
from abm._fit import storage as _record
from markets.errors import DataError, ParameterError

REPORT = "report.html"
_CHECKPOINT = "checkpoint.npz"
_DISTORTION_FLAGS = {
    "distortion_start": "start",
    "distortion_end": "end",
    "distortion_date_format": "date_format",
    "distortion_decimal": "decimal",
    "discount_rate": "discount_rate",
    "dividend_growth": "dividend_growth",
}


def assignments(model: str, items: list[str]) -> dict[str, Any]:
    """Read NAME=VALUE flags. The values stay text, for the parameters to convert."""
    values: dict[str, Any] = {}
    for item in items:
        name, equals, value = (part.strip() for part in item.partition("="))
        if not equals:
            raise ParameterError(f"{item!r} must be NAME=VALUE, such as memory=0.9.")
        if name in values:
            raise ParameterError(f"{name} is given twice. Keep one.")
        values[name] = value
    return spec_of(model).parameters.by_name(values)


def read_prices(file: Path, flags: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The prices that the reading flags describe, and the other flags with any distortion."""
    flags = dict(flags)
    prices = load_prices(file, **{name: flags.pop(name, None) for name in READING_OPTIONS})
    if "distortion" in flags:
        settings = {name: flags.pop(flag, None) for flag, name in _DISTORTION_FLAGS.items()}
        try:
            flags["distortion"] = abm.read_distortion(flags["distortion"], **settings)
        except DataError as error:  # this file has its own reading flags
            message = re.sub("--(date-format|decimal)", r"--distortion-\1", str(error))
            raise DataError(message) from None
    elif stray := [flag for flag in _DISTORTION_FLAGS if flag in flags]:
        raise ParameterError(f"--{stray[0].replace('_', '-')} needs --distortion FILE.")
    return prices, flags


def simulate(
    model: str, steps: int, run: dict[str, Any], settings: list[str], out: Path | None, force: bool
) -> None:
    if out is not None:
        _check_table(out, force)
    with show_progress() as progress:
        table = abm.simulate(model, steps, progress=progress, **run, **assignments(model, settings))
    if out is None:
        table.to_csv(sys.stdout, index=False)
    else:
        write = table.to_csv if _output.table_format(out) == "csv" else table.to_parquet
        _output.write_file(out, write(index=False), force)
        typer.echo(f"Wrote {len(table):,} rows to {out}", err=True)


def facts(
    prices: Any, flags: dict[str, Any], seed: int, as_json: bool, out: Path | None, force: bool
) -> None:
    if out is not None:
        _output.check_folder(out, force)
    result = abm.facts(prices, **flags, rng=seed)
    tables = result.tables | {"moments": result.table().reset_index()}
    _finish(result, "facts.json", tables, as_json, out)


def tape(
    files: list[Path], flags: dict[str, Any], as_json: bool, out: Path | None, force: bool
) -> None:
    if out is not None:
        _check_table(out, force)
    with show_progress() as progress:
        result = abm.read_tape(files, **flags, progress=progress)
    if out is not None:
        result.save(out, force=force)
        typer.echo(f"Wrote {len(result):,} rows to {out}", err=True)
    _print(result, as_json, None)


def fit_files(
    model: str,
    files: list[Path],
    flags: dict[str, Any],
    as_json: bool,
    out: Path | None,
    force: bool,
) -> None:
    reads = spec_of(model).reads
    if reads != "months" and "column" in flags:
        flags["column"] = flags["column"][-1]
    if reads == "prices":
        if len(files) > 1:
            raise ParameterError(f"{model} is fitted to one file of prices, not {len(files)}.")
        _fit(model, *read_prices(files[0], flags), as_json, out, force)
    elif reads != "ticks" or out is None or "checkpoint" in flags or flags.get("method") == "mle":
        _fit(model, files, flags, as_json, out, force)
    else:  # so that the same command resumes after an interruption
        _fit(model, files, flags | {"checkpoint": out / _CHECKPOINT}, as_json, out, force)
        (out / _CHECKPOINT).unlink(missing_ok=True)


def solve(
    model: str,
    settings: list[str],
    flags: dict[str, Any],
    as_json: bool,
    out: Path | None,
    force: bool,
) -> None:
    if (target := spec_of(model).solve) is None:
        known = ", ".join(name for name in abm.models() if spec_of(name).solve)
        raise ParameterError(f"{model} has nothing to solve. Choose from: {known}.")
    solver = pkgutil.resolve_name(target)
    if stray := [flag for flag in flags if flag not in inspect.signature(solver).parameters]:
        raise ParameterError(f"--{stray[0]} does not apply to {model}. Drop it.")
    if out is not None:
        _output.check_folder(out, force)
    result = solver(**flags, **assignments(model, settings))
    _finish(result, "solution.json", {"solution": result.table()}, as_json, out)


def compare(
    file: Path, flags: dict[str, Any], as_json: bool, out: Path | None, force: bool
) -> None:
    if out is not None:
        _output.check_folder(out, force)
    with show_progress() as progress:
        result = abm.compare(file, **flags, progress=progress)
    _finish(result, "comparison.json", result.tables, as_json, out)


def reproduce(
    model: str | None, data: Path | None, seed: int, as_json: bool, out: Path | None, force: bool
) -> None:
    if out is not None:
        _output.check_folder(out, force)
    with show_progress() as progress:
        result = abm.reproduce(model, data=data, rng=seed, progress=progress)
    _finish(result, "claims.json", {"claims": result.table()}, as_json, out)


def _finish(
    result: Any, json_name: str, tables: dict[str, pd.DataFrame], as_json: bool, out: Path | None
) -> None:
    """Write a result's report, JSON and tables if there is a folder, and print it."""
    if out is not None:
        files = {json_name: _output.to_json(result.to_dict()), REPORT: result._html()}
        _output.write_files(out, files | _as_csv(tables))
    _print(result, as_json, out)


def _as_csv(tables: dict[str, pd.DataFrame]) -> dict[str, str]:
    return {f"{name}.csv": _output.to_csv(table) for name, table in tables.items()}


def _fit(
    model: str, data: Any, flags: dict[str, Any], as_json: bool, out: Path | None, force: bool
) -> None:
    if out is not None:
        _output.check_folder(out, force, flags.get("checkpoint"))
    with show_progress() as progress:
        result = abm.fit(model, data, **flags, progress=progress)
        if out is not None:
            progress("Writing the report", 0.0)
            _output.write_files(out, files_of(result))
    _print(result, as_json, out)


def _check_table(path: Path, force: bool) -> None:
    _output.table_format(path)
    _output.check_file(path, force)


def files_of(result: abm.Fit) -> dict[str, str]:
    parameters = pd.DataFrame(
        {"value": pd.Series(result.params), "std_error": pd.Series(result.std_errors, dtype=float)},
        index=pd.Index(result.params, name="parameter"),
    ).join(result.conf_int())
    parameters.insert(1, "estimated", parameters.index.isin(result.std_errors))
    tables = result.tables | ({"periods": result.periods()} if result._shown.periods else {})
    return {
        FILE_NAME: _record.dumps(result._record),
        REPORT: result._html(),
        "parameters.csv": parameters.to_csv(),
        **_as_csv(tables),
    }


def _print(result: "abm.Facts | abm.Fit | abm.Tape", as_json: bool, out: Path | None) -> None:
    if as_json:
        typer.echo(_output.to_json(result.to_dict()), nl=False)
        for warning in result.warnings:
            typer.echo(f"Warning: {warning}", err=True)
    else:
        typer.echo(result.summary())
    if out is not None:
        typer.echo(f"\nThe report is {out / REPORT}", err=as_json)
