"""The picture and the report of a fit to orders."""

import numpy as np
from matplotlib.figure import Figure

from abm._core.registry import spec_of
from abm._fit.storage import Record
from abm._models.glosten_milgrom import figures as equilibrium
from abm._models.glosten_milgrom import summary as verdict
from abm._models.glosten_milgrom.equilibrium import solve_glosten_milgrom
from abm._models.glosten_milgrom.fit import events_of
from abm._report import figures, page
from abm._report.figures import ACCENT, DATA, GUIDE, MODEL, label, legend
from estimation.glosten_milgrom.fit import trace_at
from markets.errors import ParameterError
from markets.glosten_milgrom.params import GlostenMilgromParams

_PICTURE = (
    "On the left is the episode with the most orders, and the price that the model's market maker "
    "would hold after each. On the right, each wait is measured in the events that the model "
    "expected during it. If the model is right, the curve follows the diagonal."
)


def draw_fit(figure: Figure, record: Record, episode: object = None) -> Figure:
    orders, params = record.orders, GlostenMilgromParams(**record.estimate.params)
    if episode is not None and str(episode) not in orders.episodes:
        raise ParameterError(f"There is no episode {episode!r}. The first is {orders.episodes[0]}.")
    longest = int(np.diff(orders.starts).argmax())
    number = longest if episode is None else orders.episodes.index(str(episode))
    trace, rows = trace_at(events_of(orders), params), slice(*orders.starts[number : number + 2])
    time, price, action = orders.time[rows], trace.price[rows], orders.action[rows]
    path, waits = figures.panels(figure, 2, 2, 3.4)
    path.plot(np.r_[0, time], np.r_[params.prior, price], color=GUIDE, drawstyle="steps-post")
    marks = ((1, "^", MODEL, "buy"), (-1, "v", ACCENT, "sell"), (0, "o", DATA, "announcement"))
    for side, marker, colour, name in marks:
        path.plot(
            time[action == side], price[action == side], marker, ms=4, color=colour, label=name
        )
    label(path, f"Episode {orders.episodes[number]:.40}", "time", "price")
    legend(path)
    shares = np.linspace(0, 1, 201)
    waits.plot([0, 1], [0, 1], color=GUIDE, linewidth=0.7)
    waits.plot(shares, np.quantile(-np.expm1(-trace.expected_events), shares), color=MODEL)
    label(waits, "Waits between events", "share of waits", "the model's chance of a shorter one")
    return figure


def render_fit(record: Record) -> str:
    solved = solve_glosten_milgrom(**record.estimate.params)
    sections = [
        page.Section("Rates", verdict.findings(record), verdict.parameter_rows(record)),
        page.Section("The orders", [_PICTURE], figure=draw_fit(figures.off_screen(), record)),
        page.Section(
            "The equilibrium at these rates",
            solved.warnings,
            figure=equilibrium.draw(figures.off_screen(), solved),
        ),
    ]
    title = spec_of(record.model).title
    return page.render(title, verdict.lead(record), record.estimate.warnings, sections)
