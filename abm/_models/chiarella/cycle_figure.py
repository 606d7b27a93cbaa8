"""The picture and the page of the trend and value model in continuous time."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from abm._report import figures, page
from abm._report.figures import ACCENT, GUIDE, MODEL, label, legend
from markets.errors import ParameterError

if TYPE_CHECKING:
    from abm._models.chiarella.solve import ChiarellaDynamics


def draw(figure: Figure, dynamics: ChiarellaDynamics) -> Figure:
    months = min(4 * (dynamics.period or 100), 20_000)
    path = dynamics.path(months, (dynamics.amplitude or 1.0) / 10)
    mispricing, trend, plane = figures.panels(figure, 3, 3, 3.2)
    for axes, name in ((mispricing, "mispricing"), (trend, "trend")):
        axes.axhline(0, color=GUIDE, linewidth=0.7)
        axes.plot(path.month, path[name], color=MODEL)
        label(axes, name.capitalize(), "month")
    plane.plot(path.trend, path.mispricing, color=MODEL, linewidth=0.9, label="this path")
    if len(cycle := dynamics.table()):
        plane.plot(cycle.trend, cycle.mispricing, "--", color=ACCENT, label="limit cycle")
    label(plane, "Phase plane", "trend", "log price less log value")
    plane.locator_params(nbins=5)
    legend(plane)
    return figure


def render(dynamics: ChiarellaDynamics) -> str:
    heading = "A path without noise or drift"
    try:
        section = page.Section(heading, figure=draw(figures.off_screen(), dynamics))
    except ParameterError as error:
        section = page.Section(heading, [str(error)])
    title = "Trend and value in continuous time"
    return page.render(title, dynamics._lead(), dynamics.warnings, [section])
