"""The options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Model = Annotated[str, Argument(metavar="MODEL", help="A name from `abm models`.")]
File = Annotated[
    Path, Argument(metavar="FILE", help="Prices, or a saved run; - for standard input.")
]
Seed = Annotated[int, Option(metavar="S", help="The seed of every random number.")]
Graph = Annotated[
    str | None,
    Option(metavar="SPEC", help="Such as star, grid:10x10, watts-strogatz:k=4,p=0.1 or a file."),
]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Set a parameter.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Folder = Annotated[Path | None, Option(metavar="DIR", help="Write tables and an HTML report here.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Force = Annotated[bool, Option("--force", help="Replace output files that exist.")]
