"""`abm models`."""

import typer
from rich import box
from rich.console import Console
from rich.table import Table

from abm._core.registry import model_named, models


def show_models() -> None:
    for model in map(model_named, models()):
        typer.echo(f"{model.name:<20}{model.title}; a step is a {model.step}")


def show_parameters(name: str) -> None:
    model = model_named(name)
    table = Table(box=box.SIMPLE_HEAD, title=model.title, pad_edge=False)
    for header in ("name", "symbol", "default"):
        table.add_column(header, no_wrap=True)
    table.add_column("meaning and range")
    for parameter, field in model.parameters.model_fields.items():
        meaning = f"{field.description} [{model.parameters.allowed(parameter)}]"
        table.add_row(parameter, field.alias or "", str(field.default), meaning)
    Console(markup=False).print(table)
