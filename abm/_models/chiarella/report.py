"""The report of a fit of trend and value."""

import pandas as pd

from abm._common.summary import Section
from abm._common.text import Rows, number
from abm._core.model import Record, Report
from abm._data.prices.monthly import Assets
from abm._models.chiarella import figures as value_figures
from abm._models.chiarella import summary
from abm._report import figures
from estimation.chiarella import effects

_VALUE = (
    "The filtered value of a month uses prices up to that month, though its parameters come from "
    "the whole series. The smoothed value and the Gordon benchmark use later prices and dividends: "
    "nobody could have traded on them. Bands allow for the uncertainty of the parameters, and "
    "assume that the model is true."
)
_PARAMETERS = (
    "Standard errors describe the likelihood's curvature at its peak. Intervals follow the whole "
    "likelihood, which is skewed, so they are the safer guide. Unless it was fixed, "
    "trend_saturation is held at one over twice the trend's standard deviation, as in the paper."
)
_PROFILES = (
    "Each parameter is held at each value while the others are fitted again. Values in the grey "
    "band pass a likelihood-ratio test at 5%. The estimate is orange; crosses are degenerate fits."
)
_OWN = (
    "The paper fits each asset alone, then the shared parameters with the others held. We go on "
    "from there, and from other starts, to the maximum over all of them."
)
_FORECASTS = (
    "The model is fitted again at intervals, on earlier prices only, and forecasts each next "
    "month. The benchmark is a regression on the chartists' demand and a constant."
)
_EFFECTS = (
    "Next month's return is regressed on the trend m and on d, log value less log price; each is "
    "standardised by asset. In brackets are p-values, robust to changing volatility. They are too "
    "small for terms in d, which was fitted to these returns: compare each with the "
    f"{effects.RUNS} runs of the fitted model instead. A star marks data outside their middle 95%."
)
_EFFECT_TABLES = {
    "filtered": ("Regressions on the filtered value", _EFFECTS),
    "smoothed": (
        "Hindsight: regressions on the smoothed value",
        "These are the paper's Tables 1 and 2. The smoothed value has seen the return that it "
        "explains, so the fit overstates what could be predicted, in the model's runs too.",
    ),
    "true": ("Regressions on the true value, in the model's runs", "Data have no such column."),
}
_MODES = (
    "Silverman's test, calibrated by Hall and York for one mode, takes months as independent. "
    "Mispricings are not, so it finds second modes that are not there. Trust the last column: it "
    "ranks the data among runs of the linear model with one mode. The "
    "bandwidth is the least, in standard deviations, that smooths the data to one mode."
)
_FILTER = (
    "A filter on a grid of values needs no normal approximation. Errors are root mean square gaps "
    "between its log value and the unscented filter's, at the same parameters."
)


def sections(record: Record[Assets]) -> list[Section]:
    tables, panel = record.estimate.tables, summary.is_panel(record)
    figure = value_figures.value(figures.off_screen(), record)
    text, rows = [*summary.standing(record), _VALUE], summary.asset_rows(record) if panel else ()
    sections = [Section("Price and value", text, rows, figure)]
    if panel:
        heading = "Hindsight: smoothed values, which use later prices"
        sections.append(Section(heading, figure=value_figures.hindsight(record)))
    text = [*summary.stability(record), _PARAMETERS]
    sections.append(Section("Parameters", text, summary.parameter_rows(record)))
    if panel and len(tables["estimates"]):
        sections.append(Section("Every estimate of the panel", [_OWN], _plain(tables["estimates"])))
    if "optima" in tables:
        sections.append(Section("Where the starts ended", rows=_plain(tables["optima"])))
    if "profiles" in tables:
        figure = value_figures.profiles(record)
        sections.append(Section("Profile likelihoods", [_PROFILES], figure=figure))
    if "filter_error" in tables:
        rows = _plain(tables["filter_error"])
        sections.append(Section("The unscented filter's error", [_FILTER], rows))
    if "walk_forward" in tables:
        text, figure = [*summary.forecasts(record), _FORECASTS], value_figures.walk_forward(record)
        sections.append(Section("Did mispricing predict returns?", text, figure=figure))
    if "regressions" in tables:
        figure = value_figures.trend_and_value_effects(record)
        sections.append(Section("Trend and value effects", figure=figure))
        sections += [
            Section(heading, [note], _regression_rows(tables["regressions"], kind))
            for kind, (heading, note) in _EFFECT_TABLES.items()
        ]
    if "modes" in tables:
        rows, figure = _plain(tables["modes"]), value_figures.distributions(record)
        text = [_bimodal(tables["modes"]), _MODES]
        sections.append(Section("One mode or two?", text, rows, figure))
    return sections


def _plain(table: pd.DataFrame) -> Rows:
    def cell(name: str, value: object) -> str:
        if isinstance(value, bool):
            return "yes" if value else ""
        return number(value, ",.2f" if "loglikelihood" in name else ".3g") or "all"

    rows = table.to_dict("records")
    return [list(table.columns), *([cell(*item) for item in row.items()] for row in rows)]


def _regression_rows(table: pd.DataFrame, kind: str) -> Rows:
    terms, rows = (*effects.TERMS[1:], effects.FIT), []
    for regression, own in table[table.value == kind].groupby("regression"):
        data, model = {}, {}
        for x in own.itertuples():
            form = "z.4f" if x.term == effects.FIT else "z.3f"
            star = "*" * bool(x.data < x.simulated_low or x.data > x.simulated_high)
            p_value = "" if pd.isna(x.p_value) else f" ({x.p_value:.2f})"
            data[x.term] = f"{number(x.data, form)}{star}{p_value}"
            model[x.term] = number(x.simulated, form)
        sources = {"data": data, "model": model} if kind != "true" else {"model": model}
        for source, cells in sources.items():
            rows.append([f"{regression}: {source}", *(cells.get(term, "") for term in terms)])
    return [["", "m", "m²", "m³", "d", "d³", "adjusted R²"], *rows]


def _bimodal(modes: pd.DataFrame) -> str:
    own = modes[modes.variable == "mispricing"]
    plain, fair = ((own[name] < summary.LEVEL).sum() for name in ("p_one_mode", "p_simulated"))
    if len(own) > 1:
        return (
            f"At 5%, a single mode of mispricing is rejected for {fair} of {len(own)} assets "
            f"against the model's own runs, and for {plain} by Silverman's test."
        )
    return (
        f"At 5%, a single mode of mispricing is {'' if fair else 'not '}rejected against the "
        f"model's own runs. Silverman's test {'rejects' if plain else 'does not reject'} it."
    )


REPORT = Report(value_figures.value, sections, "asset")
