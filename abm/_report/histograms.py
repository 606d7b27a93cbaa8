"""Histograms, for the claims about how many peaks a distribution has."""

import numpy as np

from abm._common.summary import Section
from abm._report import figures


def histograms(heading: str, samples: dict[str, np.ndarray], columns: int) -> Section:
    figure = figures.off_screen()
    panels = figures.panels(figure, len(samples), columns, 2.0)
    for axes, (title, values) in zip(panels, samples.items(), strict=True):
        axes.hist(values / values.std(), 80, range=(-4, 4), density=True, color=figures.MODEL)
        figures.label(axes, title, "standard deviations", "density")
    return Section(heading, figure=figure)
