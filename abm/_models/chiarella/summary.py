"""A fit of trend and value in plain words and small tables, for its summary and its report."""

import math
from typing import Any

import pandas as pd

from abm._common.summary import Json, Summary
from abm._common.text import Rows, interval, number
from abm._core.model import Presenter, Record
from abm._data.prices.monthly import Assets
from estimation.chiarella.series import NAMES

_METHODS = {
    "em": "EM and then direct maximisation, with the Kalman filter",
    "mle": "direct maximisation with the Kalman filter",
    "ukf": "direct maximisation with the unscented filter",
}
_IN_LIKELIHOOD = (*NAMES, "trend_saturation", "trend_decay", "trend_lag")
LEVEL = 0.05


def summarise(record: Record[Assets]) -> Summary:
    tables = [parameter_rows(record), asset_rows(record) if is_panel(record) else ()]
    return Summary(lead(record), tables, standing(record) + stability(record) + forecasts(record))


def describe(record: Record[Assets]) -> Json:
    assets, table = record.data, record.estimate.tables["assets"].set_index("asset")
    described = {}
    for asset, now in zip(assets, _latest(record).itertuples(), strict=True):
        described[asset.name] = {
            "observations": int(pd.notna(asset.prices.log_prices).sum()),
            "column": asset.prices.column,
            **dict(zip(("start", "end"), asset.prices.span, strict=True)),
            "mispricing": now.filtered_mispricing,
            "mispricing_interval": _band(now),
        }
    if not is_panel(record):
        return described[assets[0].name]
    own = table.to_dict("index")
    return {"assets": {name: about | own[name] for name, about in described.items()}}


def is_panel(record: Record[Assets]) -> bool:
    return len(record.data) > 1


def lead(record: Record[Assets]) -> list[str]:
    estimate, assets = record.estimate, record.data
    assert estimate.loglikelihood is not None
    fitted = len(estimate.tables["estimates"]) > 0
    what = assets[0].description
    if is_panel(record):
        sources = ", ".join(dict.fromkeys(asset.prices.source for asset in assets))
        notes = [x for x in assets[0].notes if all(x in asset.notes for asset in assets)]
        what = ", ".join([f"a panel of {len(assets)} assets from {sources}", *notes])
    how = f", by {_METHODS[record.method]}" if fitted else ""
    text = f"The log-likelihood is {estimate.loglikelihood:,.2f}{how}."
    for key, rival in {
        "two_step_loglikelihood": "The paper's two steps alone reach",
        "grid_loglikelihood": "An exact grid filter puts it at",
        "loglikelihood_without_value": "Trend and drift without a value reach",
    }.items():
        if key in estimate.statistics:
            text += f" {rival} {estimate.statistics[key]:,.2f}."
    if estimate.statistics.get("two_step_loglikelihood", -math.inf) > estimate.loglikelihood + 0.1:
        text += " The two steps end at a degenerate point."
    verb = "fitted to" if fitted else "evaluated on"
    return [f"{record.model} {verb} {what} (seed {record.seed}).", text]


def parameter_rows(record: Record[Assets]) -> Rows:
    estimate, rows = record.estimate, [("parameter", "value", "std. error", "t", "95% interval")]
    free = estimate.tables["estimates"].drop_duplicates("parameter").set_index("parameter")
    for name in _IN_LIKELIHOOD:
        if name in estimate.std_errors:
            own = free.loc[name]
            errors = (number(own.std_error, ".2g"), number(own.t_statistic, ".1f"))
            rows.append((name, number(own.value), *errors, interval((own.low, own.high), "z.3g")))
        elif name in estimate.params:
            rows.append((name, number(estimate.params[name]), "held", "", ""))
    return rows


def asset_rows(record: Record[Assets]) -> Rows:
    table = record.estimate.tables["assets"]
    header = ("asset", "months", "gamma", "sigma_N", "g", "v_0", "mispricing", "95% band")
    return [header] + [
        (
            own.asset,
            f"{asset.labels[0]} to {asset.labels[-1]}",
            f"{own.trend_saturation:.1f}",
            f"{own.noise_vol:.3f}",
            f"{own.value_drift:z.4f}",
            f"{own.initial_value:z.2f}",
            f"{now.filtered_mispricing:+.2f}",
            interval(_band(now), "+.2f"),
        )
        for asset, own, now in zip(
            record.data, table.itertuples(), _latest(record).itertuples(), strict=True
        )
    ]


def standing(record: Record[Assets]) -> list[str]:
    """How far prices stand from value in their last month."""
    latest = list(_latest(record).itertuples())
    doubt = ["The fit is degenerate, so what follows is no fundamental value."]
    lines = doubt * bool(record.estimate.statistics["degenerate"])
    if is_panel(record):
        above = [now.asset for now in latest if _band(now)[0] > 0]
        below = [now.asset for now in latest if _band(now)[1] < 0]
        return [
            *lines,
            "Mispricing is log price less filtered log value, in each asset's last month. Above "
            f"value by more than the band: {', '.join(above) or 'none'}. Below: "
            f"{', '.join(below) or 'none'}.",
        ]
    (now,), dated = latest, record.data[0].dated
    gap, (low, high) = now.filtered_mispricing, _band(now)
    text = (
        f"{'In' if dated else 'At step'} {now.month} the price stands {_side(gap)} its filtered "
        f"value: a log mispricing of {gap:+.2f}, with a 95% band from {low:+.2f} to {high:+.2f}."
    )
    return [*lines, text + " The band includes a fair price." * (low <= 0 <= high)]


def stability(record: Record[Assets]) -> list[str]:
    damping = record.estimate.tables["assets"].damping
    params = record.estimate.params
    if params["value_weight"] < 0:
        return [
            "value_weight is negative, so small mispricings grow: the price does not rest at its "
            "value, whatever condition (3.6) says."
        ]
    if params["value_exponent"] < 1:
        return ["Demand is infinitely steep at a fair price, so condition (3.6) does not apply."]
    if is_panel(record):
        return [f"Condition (3.6) for a limit cycle holds for {(damping < 0).sum()} of the assets."]
    fate = "chartists keep a cycle going" if damping[0] < 0 else "without noise, small swings die"
    return [f"The damping of condition (3.6) is {number(damping[0], '+.3f')}: {fate}."]


def forecasts(record: Record[Assets]) -> list[str]:
    statistics = record.estimate.statistics
    if "walk_forward_r2" not in statistics:
        return []
    gain, p_value = statistics["walk_forward_r2"], statistics["walk_forward_p_value"]
    finding = "no evidence that filtered mispricing predicted returns"
    if p_value is not None and p_value < LEVEL:
        finding = "evidence that filtered mispricing predicted returns"
        finding += ", though too little to pay for estimating it" * (gain < 0)
    text = (
        f"Walking forward over {statistics['walk_forward_months']:,} months gives {finding}. "
        f"Against trend and drift alone, its squared errors were {abs(gain):.2%} "
        f"{'lower' if gain > 0 else 'higher'} (Clark-West p = {number(p_value, '.2g')})."
    )
    if share := statistics["walk_forward_degenerate"]:
        text += (
            f" But {share:.0%} of the forecasts came from degenerate fits, which predict from last "
            "month's move and not from value."
        )
    return [text]


def _latest(record: Record[Assets]) -> pd.DataFrame:
    return record.estimate.tables["value"].drop_duplicates("asset", keep="last")


def _band(row: Any) -> tuple[float, float]:
    return row.log_price - row.filtered_high, row.log_price - row.filtered_low


def _side(gap: float) -> str:
    return f"{abs(math.expm1(min(gap, 700))):,.0%} {'above' if gap > 0 else 'below'}"


PRESENTER = Presenter(summarise, describe)
