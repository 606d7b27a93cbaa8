"""A fit to orders in plain words and a small table, for its summary and its report."""

from abm._common.summary import Json, Summary
from abm._common.text import Rows, interval, number
from abm._core.model import Presenter, Record
from abm._data.orders import Orders
from estimation.glosten_milgrom.fit import NAMES


def summarise(record: Record[Orders]) -> Summary:
    return Summary(lead(record), [parameter_rows(record)], findings(record))


def describe(record: Record[Orders]) -> Json:
    return {"observations": len(record.data.action), "episodes": len(record.data.episodes)}


def lead(record: Record[Orders]) -> list[str]:
    estimate, statistics = record.estimate, record.estimate.statistics
    where = "at its maximum" if estimate.std_errors else "at the given parameters"
    return [
        f"There are {statistics['orders']:,} orders and {statistics['episodes']:,} episodes in "
        f"{record.data.source}. The log-likelihood of {record.model} {where} is "
        f"{estimate.loglikelihood:,.2f}; for noise alone it is "
        f"{statistics['no_insider_loglikelihood']:,.2f}. Rates are for each unit of the column "
        f"time, and every episode starts at a price of {estimate.params['prior']:g}."
    ]


def parameter_rows(record: Record[Orders]) -> Rows:
    estimate, rows = record.estimate, [["parameter", "estimate", "std. error", "95% interval"]]
    for name in NAMES:
        error = number(estimate.std_errors.get(name, "fixed"), ".2g")
        rows.append(
            [name, number(estimate.params[name]), error, interval(estimate.intervals.get(name))]
        )
    return rows


def findings(record: Record[Orders]) -> list[str]:
    statistics = record.estimate.statistics
    timing, side = (number(statistics[f"{x}_p_value"], ".2g") for x in ("timing", "side"))
    return [
        f"Their ratio rho is {statistics['rho']:.4g}. Against the model, the waits between events "
        f"have p = {timing}, and the orders' sides p = {side}."
    ]


PRESENTER = Presenter(summarise, describe)
