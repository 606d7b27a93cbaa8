"""The claims of Cipriani, Gale and Guarino (2006)."""

import numpy as np
import pandas as pd

from abm._api.fit import fit
from abm._common.summary import Section
from abm._core.simulation import simulate
from abm._models.cipriani_guarino import figures as tape_figures
from abm._report import figures
from abm._reproduce.claims import Study, mean_of
from estimation.cipriani_guarino.herding import price_gaps

_ESTIMATES = {"alpha": 0.79, "delta": 0.68, "mu": 0.24, "epsilon": 0.66, "q": 0.69}
_PERIODS, _DAYS = 133, 10_000
_LONG_DAY, _LONG_DAYS = 5000, 200


def claims(study: Study) -> None:
    _propositions(study)
    gaps = price_gaps(np.array([list(_ESTIMATES.values())]), _PERIODS, study.seed)
    unstated = "(of the range of values; the paper states no scale)"
    for claim, paper, own in (
        (f"Section 6: herding's mean effect on the price {unstated}", 0.004, gaps.means),
        ("Section 6: the share of periods in which it exceeds 10%", 0.028, gaps.over_10),
    ):
        study.equal(claim, paper, mean_of(own), unit=0.001, effort=1)
    for symbol, estimate in _ESTIMATES.items():
        study.not_public(f"Table 1: {symbol} for Ashland Oil in 1995", estimate)
    study.not_public("Section 6: its periods of herd buying and of herd selling", "7%, 8%")
    study.not_public("Table 2: its days with over 50%, 30% and 15% of herding", "7, 15, 23")
    study.pictures.append(lambda: _pictures(study))


def _days(study: Study, days: int, periods: int) -> pd.DataFrame:
    # Tiny events keep the value level, and change no decision.
    run = simulate(
        study.model, days * periods, rng=study.seed, periods_per_day=periods, event_size=1e-4
    )
    return run.assign(before=run.price.shift(), herd=run.regime.str.startswith("herd"))[1:]


def _propositions(study: Study) -> None:
    run = _days(study, _DAYS, _PERIODS)
    inside = run[run.period > 1].eval("bid - 1e-9 <= before <= ask + 1e-9")
    claim = "Proposition 1: the share of prices between the bid and the ask"
    study.within(claim, 1, inside.mean(), low=1)
    wrong = run.regime.map({"herd_buy": -1, "herd_sell": 1}) == run.news
    claim = "Proposition 2: the share of days with a misdirected herd"
    study.within(claim, "above 0", mean_of(wrong.groupby(run.day).any()), low=1 / _DAYS)

    run = _days(study, _LONG_DAYS, _LONG_DAY)
    unbroken = run[run.period > _LONG_DAY / 2].groupby(["news", "day"]).herd.all()
    with_news = unbroken.index.get_level_values("news") != 0
    for claim, days in (
        ("Proposition 3: herds end (share of long days with news on which one lasts)", with_news),
        ("Proposition 3: the same on days without news, when nobody is informed", ~with_news),
    ):
        study.within(claim, 0, mean_of(unbroken[days]), high=0.05)
    end = run[run.period == _LONG_DAY]
    claim = f"Proposition 4: the price's gap to the value after {_LONG_DAY:,} periods"
    study.within(claim, "tends to 0", mean_of((end.price / end.value - 1).abs() / 1e-4), high=0.01)


def _pictures(study: Study) -> list[Section]:
    run = simulate(study.model, 63 * _PERIODS, rng=study.seed)
    record = fit(study.model, run, method="mle", fix=_ESTIMATES, bootstrap=0)._record
    figure = tape_figures.herding_day(figures.off_screen(), record)
    return [Section("Figures 1 and 2: the most herded of 63 simulated days", figure=figure)]
