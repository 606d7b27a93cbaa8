"""`abm models`."""

import typer
from rich import box
from rich.console import Console
from rich.table import Table

from abm._core.registry import models, spec_of


def show_models() -> None:
    for spec in map(spec_of, models()):
        typer.echo(f"{spec.name:<20}{spec.title}; a step is a {spec.step}")


def show_parameters(model: str) -> None:
    spec = spec_of(model)
    table = Table(box=box.SIMPLE_HEAD, title=spec.title, pad_edge=False)
    for header in ("name", "symbol", "default"):
        table.add_column(header, no_wrap=True)
    table.add_column("meaning and range")
    for name, field in spec.parameters.model_fields.items():
        meaning = f"{field.description} [{spec.parameters.allowed(name)}]"
        table.add_row(name, field.alias or "", str(field.default), meaning)
    Console(markup=False).print(table)
