"""The report of a fit to orders."""

from abm._common.summary import Section
from abm._core.model import Record, Report
from abm._data.orders import Orders
from abm._models.glosten_milgrom import summary
from abm._models.glosten_milgrom.figures import one_episode
from abm._models.glosten_milgrom.solve import solve_glosten_milgrom
from abm._report import figures

_PICTURE = (
    "On the left is the episode with the most orders, and the price that the model's market maker "
    "would hold after each. On the right, each wait is measured in the events that the model "
    "expected during it. If the model is right, the curve follows the diagonal."
)


def sections(record: Record[Orders]) -> list[Section]:
    solved = solve_glosten_milgrom(**record.estimate.params)
    curves = solved._draw(figures.off_screen())
    return [
        Section("Rates", summary.findings(record), summary.parameter_rows(record)),
        Section("The orders", [_PICTURE], figure=one_episode(figures.off_screen(), record)),
        Section("The equilibrium at these rates", solved.warnings, figure=curves),
    ]


REPORT = Report(one_episode, sections, "episode")
