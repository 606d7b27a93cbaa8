"""A finished fit with its data: all that is needed to read, plot and simulate it again."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Generic, TypeVar

from abm._version import library_versions
from markets.graphs.topology import Topology

if TYPE_CHECKING:
    import numpy as np

    from abm._data.prices.dividends import DatedDistortion
    from estimation.estimate import Estimate

Data = TypeVar("Data")
_Held = TypeVar("_Held", covariant=True)


@dataclass(frozen=True, eq=False)
class Record(Generic[_Held]):
    """`derived` keeps arrays that follow from the rest and are slow to find. It is never saved."""

    model: str
    method: str
    seed: int
    estimate: Estimate
    data: _Held
    distortion: DatedDistortion | None = None
    topology: Topology = field(default_factory=Topology)
    versions: dict[str, str] = field(default_factory=library_versions)
    derived: dict[str, np.ndarray] = field(default_factory=dict)
