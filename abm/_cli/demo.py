"""What `abm demo` does: one use of each model, and a page that leads to them all."""

from pathlib import Path

import typer
from arch.data import sp500

from abm._cli.actions import show_progress
from abm._common import output
from abm._common.summary import REPORT, Section
from abm._core.model import Demo
from abm._core.registry import BUILT_IN, model_named
from abm._report import figures, market, page

_INDEX = "index.html"
_LEAD = (
    "Each market is drawn here as agents at its default parameters. Follow a link for what the "
    "laboratory does with it, or run abm dashboard to watch one live."
)


def demo(out: Path, force: bool) -> None:
    output.check_folder(out, force)
    prices = sp500.load()
    prices.attrs["source"] = "the S&P 500 sample of the arch package"
    demos = {name: demo for name in BUILT_IN if (demo := model_named(name).demo)}
    with show_progress() as progress:
        results = []
        for name, demo in demos.items():
            progress(f"Showing {name}", 0.0)
            results.append(demo.make(prices, progress))
        first, *others = results
        progress("Writing the reports", 0.0)
        links = [REPORT, *(f"{name}.html" for name in list(demos)[1:])]
        files = {link: result._html() for link, result in zip(links[1:], others, strict=True)}
        sections = list(map(_section, demos, demos.values(), links))
        files[_INDEX] = page.render("abm-markets", [_LEAD], [], sections)
        output.write_files(out, first._files() | files)  # the first one's lie beside the index
    typer.echo(f"{first.summary()}\n\nAll {len(demos)} models are in {out / _INDEX}")


def _section(name: str, demo: Demo, link: str) -> Section:
    model = model_named(name)
    agents = model.market(rng=0)
    for _ in range(demo.steps):
        agents.step()
    figure = market.draw(figures.off_screen(), agents)
    return Section(model.title, figure=figure, link=(demo.about, link))
