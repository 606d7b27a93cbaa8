"""Time-stamped orders in episodes, as a fit keeps them."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Orders:
    """A row for each order or announcement, with each episode's together and in order.

    Attributes:
        episodes: Their names.
        starts: The first row of each, and then the number of rows.
        time: From the episode's start.
    """

    source: str
    episodes: list[str]
    starts: np.ndarray
    time: np.ndarray
    action: np.ndarray

    @property
    def first(self) -> np.ndarray:
        return np.isin(np.arange(len(self.time)), self.starts)

    @property
    def wait(self) -> np.ndarray:
        return np.where(self.first, self.time, np.diff(self.time, prepend=0.0))
