"""Sets up the insider model's estimation from orders, and runs it."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from abm._core.model import ModelSpec
from abm._data.episodes import Orders
from abm._data.orders import read_orders
from abm._fit.storage import Record
from estimation.glosten_milgrom import fit as estimator
from estimation.glosten_milgrom.likelihood import Events
from estimation.progress import Progress
from markets.core.streams import Streams
from markets.errors import ParameterError, unknown_name
from markets.glosten_milgrom.params import GlostenMilgromParams
from markets.graphs.topology import Topology


def fit(
    spec: ModelSpec,
    data: Any,
    method: str | None,
    fixed: Mapping[str, Any],
    streams: Streams,
    progress: Progress,
    *,
    clock: str | None = None,
    decimal: str | None = None,
) -> Record:
    if method not in (None, "mle"):
        raise unknown_name("method", method, ["mle"])
    params = GlostenMilgromParams(**fixed)
    if params.insider_speed != 1:
        raise ParameterError("The likelihood is the equilibrium's, so insider_speed must be 1.")
    orders, warnings = read_orders(data, clock, decimal)
    estimate = estimator.estimate(events_of(orders), params, fixed, progress)
    estimate = dataclasses.replace(estimate, warnings=warnings + estimate.warnings)
    return Record(spec.name, "mle", streams.seed, estimate, orders, None, Topology())


def events_of(orders: Orders) -> Events:
    return Events(orders.wait, orders.action, orders.first)
