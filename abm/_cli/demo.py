"""What `abm demo` does: one use of each model, and a page that leads to them all."""

from pathlib import Path

import typer
from arch.data import sp500

import abm
from abm._cli.actions import REPORT, files_of
from abm._cli.progress import show_progress
from abm._common import output as _output
from abm._core.registry import spec_of
from abm._report import figures, market, page

_INDEX = "index.html"
_FIRST = "schmitt-westerhoff"  # its files lie beside the index
_LEAD = (
    "Five markets, each drawn here as agents at its default parameters. Follow a link for what the "
    "laboratory does with it, or run abm dashboard to watch one live."
)
# By model: the steps that its picture shows, and what its report holds.
_TOUR = {
    _FIRST: (1500, "A fit to the daily S&P 500 of 1999 to 2018, and a crash replayed with agents"),
    "cipriani-guarino": (390, "A fit to 63 simulated days of trades, and when the traders herded"),
    "chiarella": (600, "The S&P 500's distance from its value, estimated from prices alone"),
    "sornette-zhou": (200, "The stylised facts of a run of 20,000 steps"),
    "glosten-milgrom": (60, "The insider's equilibrium: quotes, values and rates of trading"),
}


def demo(out: Path, force: bool) -> None:
    _output.check_folder(out, force)
    prices = sp500.load()
    prices.attrs["source"] = "the S&P 500 sample of the arch package"
    with show_progress() as progress:
        first = abm.fit(_FIRST, prices, progress=progress)
        progress("Fitting simulated trades", 0.0)
        trades = abm.simulate("cipriani-guarino", 63 * 133, rng=0)
        herding = abm.fit("cipriani-guarino", trades, method="mle", bootstrap=0)
        progress("Estimating fundamental value", 0.0)
        value = abm.fit("chiarella", prices, fix={"value_vol": 0.018}, analysis=False)
        progress("Running the Ising market, and solving the insider's", 0.0)
        ising = abm.facts(abm.simulate("sornette-zhou", 21_000, rng=0)[1000:])
        insider = abm.solve_glosten_milgrom()
        progress("Writing the reports", 0.0)
        files = {
            "cipriani-guarino.html": herding._html(),
            "chiarella.html": value._html(),
            "sornette-zhou.html": ising._html(),
            "glosten-milgrom.html": insider._html(),
        }
        index = page.render("abm-markets", [_LEAD], [], [_section(name) for name in _TOUR])
        _output.write_files(out, files_of(first) | files | {_INDEX: index})
    typer.echo(f"{first.summary()}\n\nAll five models are in {out / _INDEX}")


def _section(name: str) -> page.Section:
    (steps, about), spec = _TOUR[name], spec_of(name)
    agents = spec.market(rng=0)
    for _ in range(steps):
        agents.step()
    link = (about, REPORT if name == _FIRST else f"{name}.html")
    return page.Section(spec.title, figure=market.draw(figures.off_screen(), agents), link=link)
