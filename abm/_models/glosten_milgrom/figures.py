"""The picture and the page of the insider's equilibrium."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from abm._common.text import number
from abm._models.glosten_milgrom import equilibrium_summary as verdict
from abm._report import figures, page
from abm._report.figures import ACCENT, GUIDE, MODEL, label, legend
from markets.errors import AbmError

if TYPE_CHECKING:
    from abm._models.glosten_milgrom.equilibrium import GlostenMilgromEquilibrium as Equilibrium

_PICTURE = (
    "Blue is for the insider who knows that the value is 1, and orange for the one who knows that "
    "it is 0. Kyle's limit has orders of the same total variance, infinitely small and frequent."
)
_STATICS = "One parameter moves at a time. The figures are those at the start of an episode."


def draw(figure: Figure, found: Equilibrium) -> Figure:
    table, kyle = found.table().set_index("price"), found.kyle().set_index("price")
    quotes, values, drift, rates = figures.panels(figure, 4, 2, 3.0)
    quotes.plot([0, 1], [0, 1], color=GUIDE, linewidth=0.7)
    drift.axhline(0, color=GUIDE, linewidth=0.7)
    drift.plot(table.drift, color=figures.DATA)
    for side, quote, colour, right, wrong in (
        ("high", "ask", MODEL, "buy", "sell"),
        ("low", "bid", ACCENT, "sell", "buy"),
    ):
        quotes.plot(table[quote], color=colour, label=quote)
        values.plot(table[f"value_{side}"], color=colour, label=side)
        values.plot(kyle[f"value_{side}"], ":", color=colour, label=f"{side}, Kyle's limit")
        rates.plot(table[f"{side}_{right}_rate"], color=colour, label=f"{side} {right}s")
        rates.plot(table[f"{side}_{wrong}_rate"], "--", color=colour, label=f"{side} bluffs")
    label(quotes, "Quotes", "price")
    label(values, "The insider's expected profit", "price")
    label(drift, "Drift between orders", "price", "for a unit of time")
    label(rates, "The insider's rates", "price", "orders for a unit of time")
    for axes in (quotes, values, rates):
        legend(axes)
    return figure


def render(found: Equilibrium) -> str:
    picture = draw(figures.off_screen(), found)
    sections = [
        page.Section("The equilibrium", [_PICTURE], verdict.rows(found), picture),
        page.Section("The five conditions", rows=verdict.check_rows(found)),
        _statics(found),
    ]
    return page.render("A strategic insider", verdict.lead(found), found.warnings, sections)


def _statics(found: Equilibrium) -> page.Section:
    heading = "Comparative statics"
    names = [
        "parameter",
        "value",
        "rho",
        "spread",
        "insider_profit",
        "high_buy_rate",
        "approximate",
    ]
    try:
        table = found.comparative_statics()[names]
    except AbmError as error:
        return page.Section(heading, [str(error)])
    table["approximate"] = table.approximate.map({True: "yes", False: "no"})
    body = [list(map(number, row)) for row in table.itertuples(index=False)]
    return page.Section(heading, [_STATICS], [names, *body])
