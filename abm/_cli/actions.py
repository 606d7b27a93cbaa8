"""What the commands do."""

import re
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import typer

import abm
from abm import _output, _record
from abm._cli.progress import show_progress
from abm._fit import FILE_NAME
from abm._reading.prices import load_prices
from abm._registry import spec_of
from markets.errors import DataError, ParameterError

_REPORT = "report.html"
_RUN_FORMATS: dict[str, Callable[[pd.DataFrame], str | bytes]] = {
    ".csv": lambda run: run.to_csv(index=False),
    ".parquet": lambda run: run.to_parquet(index=False),
}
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


def read_data(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The `prices` and `distortion` that the reading flags of a command describe."""
    styles = {name: flags[name] for name in ("date_format", "decimal")}
    selection = {name: flags[name] for name in ("column", "start", "end")}
    data: dict[str, Any] = {"prices": load_prices(flags["file"], **selection, **styles)}
    if flags["distortion"] is not None:
        settings = {name: flags[flag] for flag, name in _DISTORTION_FLAGS.items()}
        try:
            data["distortion"] = abm.read_distortion(flags["distortion"], **settings)
        except DataError as error:  # this file has its own reading flags
            message = re.sub("--(date-format|decimal)", r"--distortion-\1", str(error))
            raise DataError(message) from None
    elif stray := [flag for flag in _DISTORTION_FLAGS if flags[flag] is not None]:
        raise ParameterError(f"--{stray[0].replace('_', '-')} needs --distortion FILE.")
    return data


def simulate(
    model: str, steps: int, run: dict[str, Any], settings: list[str], out: Path | None, force: bool
) -> None:
    if out is not None:
        if out.suffix.lower() not in _RUN_FORMATS:
            raise ParameterError(f"Cannot tell how to write {out}. End it in .csv or .parquet.")
        _output.check_file(out, force)
    with show_progress() as progress:
        table = abm.simulate(model, steps, progress=progress, **run, **assignments(model, settings))
    if out is None:
        table.to_csv(sys.stdout, index=False)
    else:
        _output.write_file(out, _RUN_FORMATS[out.suffix.lower()](table), force)
        typer.echo(f"Wrote {len(table):,} rows to {out}", err=True)


def facts(data: dict[str, Any], seed: int, as_json: bool, out: Path | None, force: bool) -> None:
    if out is not None:
        _output.check_folder(out, force)
    result = abm.facts(**data, rng=seed)
    if out is not None:
        files = {"facts.json": _output.to_json(result.to_dict()), _REPORT: result._html()}
        _output.write_files(out, files | {"moments.csv": result.table().to_csv()})
    _print(result, as_json, out)


def fit(model: str, settings: dict[str, Any], as_json: bool, out: Path | None, force: bool) -> None:
    if out is not None:
        _output.check_folder(out, force)
    with show_progress() as progress:
        result = abm.fit(model, **settings, progress=progress)
        if out is not None:
            progress("Replaying with agents and writing the report", 0.0)
            _output.write_files(out, _files_of(result))
    _print(result, as_json, out)


def demo(out: Path, force: bool) -> None:
    from arch.data import sp500

    prices = sp500.load()
    prices.attrs["source"] = "the S&P 500 sample of the arch package"
    fit("schmitt-westerhoff", {"prices": prices}, False, out, force)


def _files_of(result: abm.Fit) -> dict[str, str]:
    parameters = pd.DataFrame(
        {"value": pd.Series(result.params), "std_error": pd.Series(result.std_errors, dtype=float)},
        index=pd.Index(result.params, name="parameter"),
    ).join(result.conf_int())
    parameters.insert(1, "estimated", parameters.index.isin(result.std_errors))
    return {
        FILE_NAME: _record.dumps(result._record),
        _REPORT: result._html(),
        "parameters.csv": parameters.to_csv(),
        **{f"{name}.csv": table.to_csv(index=False) for name, table in result.tables.items()},
    }


def _print(result: "abm.Facts | abm.Fit", as_json: bool, out: Path | None) -> None:
    if as_json:
        typer.echo(_output.to_json(result.to_dict()), nl=False)
        for warning in result.warnings:
            typer.echo(f"Warning: {warning}", err=True)
    else:
        typer.echo(result.summary())
    if out is not None:
        typer.echo(f"\nThe report is {out / _REPORT}", err=as_json)
