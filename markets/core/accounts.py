"""Who moved the price, and who gained."""

from collections.abc import Sequence

import pandas as pd
from mesa import Agent

from markets.errors import ParameterError, unknown_name

_TERM = "term_"


def attribution(records: pd.DataFrame, by: str) -> pd.Series:
    """Contributions summed over the records' steps, lowest first."""
    if by not in ("agent", "type", "term"):
        raise unknown_name("grouping", by, ("agent", "type", "term"))
    terms = records.filter(regex=f"^{_TERM}").rename(columns=lambda name: name[len(_TERM) :])
    if "contribution" not in records or (by == "term" and terms.empty):
        raise ParameterError("Record the attributes contribution and explain, as is the default.")
    if records.contribution.isna().all():
        raise ParameterError("This market does not say what moves its price: see contribution_of.")
    if by != "term":
        return records.groupby(by).contribution.sum().sort_values()
    # An order's terms share its contribution as they share the order.
    orders = terms.sum(axis=1)
    explained = orders.abs() > 1e-12 * terms.abs().sum(axis=1)
    if "absorbed" in terms:  # a market maker moves the price for other reasons than its trade
        explained &= terms.absorbed.isna()
    shares = terms[explained].mul((records.contribution / orders)[explained], axis=0)
    found = shares.dropna(axis=1, how="all").sum()
    if rest := records.contribution[~explained].sum():
        found["no order"] = rest
    return found.rename("contribution").rename_axis(by).sort_values()


def profits(agents: Sequence[Agent], by: str, degrees: dict[object, int]) -> pd.DataFrame:
    if by not in ("type", "degree"):
        raise unknown_name("grouping", by, ("type", "degree"))
    keys = [x.kind if by == "type" else degrees.get(getattr(x, "node", None)) for x in agents]
    table = pd.DataFrame({by: pd.array(keys), "profit": [agent.profit for agent in agents]})
    return table.groupby(by, dropna=False).profit.agg(agents="size", total="sum", mean="mean")
