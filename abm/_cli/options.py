"""The options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

_DATA = "Reading the file"
_DISTORTION = "Distortion"

Model = Annotated[str, Argument(metavar="MODEL", help="A name from `abm models`.")]
File = Annotated[Path, Argument(metavar="FILE", help="Prices as CSV or Parquet, or a saved run.")]
Seed = Annotated[int, Option(metavar="S", help="The seed of every random number.")]
Graph = Annotated[
    str | None,
    Option(metavar="SPEC", help="Such as star, grid:10x10 or watts-strogatz:k=4,p=0.1."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Folder = Annotated[Path | None, Option(metavar="DIR", help="Write tables and an HTML report here.")]
Force = Annotated[bool, Option("--force", help="Replace output files that exist.")]


def _text(metavar: str, text: str, panel: str) -> object:
    return Option(metavar=metavar, help=text, rich_help_panel=panel)


Column = Annotated[str | None, _text("C", "By default the adjusted close, or the close.", _DATA)]
Start = Annotated[str | None, _text("DATE", "The first year, month or day to use.", _DATA)]
End = Annotated[str | None, _text("DATE", "The last year, month or day to use.", _DATA)]
DateFormat = Annotated[str | None, _text("FORMAT", "Such as %d/%m/%Y, if ambiguous.", _DATA)]
Decimal = Annotated[str | None, _text("MARK", "The decimal mark, if ambiguous.", _DATA)]

Distortion = Annotated[Path | None, _text("FILE", "Monthly price, dividend and CPI.", _DISTORTION)]
DistortionStart = Annotated[str | None, _text("DATE", "Its first month to use.", _DISTORTION)]
DistortionEnd = Annotated[str | None, _text("DATE", "Its last month to use.", _DISTORTION)]
DistortionDateFormat = Annotated[str | None, _text("FORMAT", "Its date format.", _DISTORTION)]
DistortionDecimal = Annotated[str | None, _text("MARK", "Its decimal mark.", _DISTORTION)]
DiscountRate = Annotated[
    float | None, _text("RATE", "Real, such as 0.076; by default the mean return.", _DISTORTION)
]
DividendGrowth = Annotated[
    float | None, _text("RATE", "After the end; by default the last decade's.", _DISTORTION)
]
