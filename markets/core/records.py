"""Opt-in records of agents: only the chosen steps, agents and attributes are ever kept."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from mesa import Agent

from markets.errors import ParameterError, unknown_name

EXPLAIN = "explain"
_SCALARS = (int, float, str, np.generic, type(None))

Selection = Iterable[Agent | int] | Callable[[Agent], bool] | type | int | None


class Recorder:
    """Keeps a block of columns for each step in `steps`."""

    def __init__(
        self, agents: Sequence[Agent], attributes: Iterable[str] | str | None, steps: range
    ) -> None:
        self.agents, self.steps = agents, steps
        samples = {type(agent): agent for agent in agents}.values()
        usual = dict.fromkeys(
            x for one in samples for x in getattr(one, "recorded", ()) if hasattr(one, x)
        )
        named = [attributes] if isinstance(attributes, str) else attributes
        self.attributes = list(dict.fromkeys([*usual, EXPLAIN] if named is None else named))
        for name in self.attributes:
            if name != EXPLAIN and not any(hasattr(agent, name) for agent in agents):
                raise unknown_name("attribute", name, [*usual, EXPLAIN])
        self._blocks: dict[int, dict[str, np.ndarray]] = {}
        self.read()  # so that an attribute that cannot be kept is refused at once

    def collect(self, step: int) -> None:
        if step in self.steps:
            self._blocks[step] = self.read()

    def read(self) -> dict[str, np.ndarray]:
        """The agents as they stand."""
        columns = {"type": [getattr(agent, "kind", type(agent).__name__) for agent in self.agents]}
        for name in self.attributes:
            if name != EXPLAIN:
                columns[name] = [getattr(agent, name, None) for agent in self.agents]
                continue
            terms: list[dict[str, float]] = [getattr(x, EXPLAIN, dict)() for x in self.agents]
            for term in dict.fromkeys(term for own in terms for term in own):
                columns[f"term_{term}"] = [own.get(term) for own in terms]
        return {name: _compact(name, values) for name, values in columns.items()}

    def table(self, blocks: dict[int, dict[str, np.ndarray]] | None = None) -> pd.DataFrame:
        """A row for each step and agent. What an agent lacks is NaN."""
        blocks, count = self._blocks if blocks is None else blocks, len(self.agents)
        nodes = np.fromiter((getattr(agent, "node", None) for agent in self.agents), object)
        columns = {
            "step": np.repeat(np.array(list(blocks), int), count),
            "agent": np.tile([agent.unique_id for agent in self.agents], len(blocks)),
            "node": np.tile(nodes, len(blocks)),
        }
        absent = np.full(count, np.nan)
        for name in dict.fromkeys(x for block in blocks.values() or [self.read()] for x in block):
            parts = [block.get(name, absent) for block in blocks.values()]
            columns[name] = np.concatenate(parts or [np.empty(0)])
        return pd.DataFrame(columns, copy=False)


def select(everyone: Iterable[Agent], chosen: Selection) -> list[Agent]:
    """Agents by themselves, their ids, their class or a test; None is all."""
    by_id = dict(sorted((agent.unique_id, agent) for agent in everyone))
    if chosen is None:
        found = list(by_id.values())
    elif isinstance(chosen, type):
        found = [agent for agent in by_id.values() if isinstance(agent, chosen)]
    elif callable(chosen):
        found = list(filter(chosen, by_id.values()))
    else:
        many = chosen if isinstance(chosen, Iterable) and not isinstance(chosen, str) else [chosen]
        ids = dict.fromkeys(getattr(one, "unique_id", one) for one in many)
        if unknown := [one for one in ids if one not in by_id]:
            raise ParameterError(
                f"There is no agent {unknown[0]!r:.40}. Give agents, or their ids from 1 to "
                f"{max(by_id, default=0):,}."
            )
        found = [by_id[one] for one in ids]
    if not found:
        raise ParameterError("No agent is selected. Leave agents out to take them all.")
    return found


def _compact(name: str, values: list[Any]) -> np.ndarray:
    kinds = set(map(type, values))
    if odd := [kind for kind in kinds if not issubclass(kind, _SCALARS)]:
        raise ParameterError(
            f"{name} is a {odd[0].__name__}, which would change after it was recorded. Record "
            "numbers or text, such as a property that gives one."
        )
    return np.array(values, object if any(issubclass(kind, str) for kind in kinds) else float)
