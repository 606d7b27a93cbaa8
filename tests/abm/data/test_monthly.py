import numpy as np
import pandas as pd
import pytest

import abm
from abm._data.options import MonthlyOptions
from abm._data.prices.assets import read_assets

MONTHS = pd.date_range("2000-01", periods=120, freq="MS", name="date")


def walk(seed, size=120):
    return 100 * np.exp(np.random.default_rng(seed).normal(0, 0.04, size).cumsum())


def read(data, **options):
    assets, warnings = read_assets(data, MonthlyOptions(**options))
    return {x.name: pd.Series(x.prices.log_prices, x.labels) for x in assets}, " ".join(warnings)


@pytest.fixture
def table():
    return pd.DataFrame({"A": walk(0), "B": walk(1), "us_cpi": 1.002 ** np.arange(120)}, MONTHS)


def test_daily_prices_become_each_months_last():
    days = pd.bdate_range("2000-01-03", "2004-12-10")
    daily = pd.Series(walk(0, len(days)), days)
    prices, warnings = read(daily[::-1])
    assert prices["price"].to_numpy() == pytest.approx(np.log(daily.resample("ME").last()))
    assert "ends 21 days early" in warnings


def test_a_cpi_column_file_or_series_deflates_to_the_last_month(table, tmp_path):
    expected = np.log(table.A * table.us_cpi.iloc[-1] / table.us_cpi).to_numpy()
    longer = pd.concat([table, pd.DataFrame({"us_cpi": [9.0]}, [pd.Timestamp("2010-01-01")])])
    longer.to_csv(tmp_path / "other.csv")
    for data, options in [
        (table, {"column": "A", "cpi": "US CPI"}),
        (table.rename(columns={"us_cpi": "CPI"}), {"column": "A"}),
        (table.A, {"cpi": tmp_path / "other.csv"}),
        (table.A, {"cpi": str(tmp_path / "other.csv"), "cpi_column": "us_cpi"}),
        (table.A.shift(20, freq="D"), {"cpi": table.us_cpi}),
    ]:
        assert read(data, **options)[0]["A"].to_numpy() == pytest.approx(expected)


def test_prices_stay_nominal_when_asked_or_already_real(table):
    named = table.rename(columns={"us_cpi": "cpi", "B": "Real Price"})
    assert read(named, column="A", cpi="none")[0]["A"].tolist() == np.log(table.A).tolist()
    assert read(named, column="Real Price")[0]["Real Price"].tolist() == np.log(table.B).tolist()
    assert "not deflated" in read(table, column="A")[1]


def test_ragged_starts_gaps_and_exclusions_keep_the_calendar(table):
    table.loc[:"2001-06", "B"] = np.nan
    table.loc["2003-03", "us_cpi"] = np.nan
    table.loc["2005-05", "A"] = -1  # inside an excluded period
    exclude = ["A=2005-04:2005-06", "2008"]
    prices, warnings = read(table.drop(MONTHS[30]), all_columns=True, cpi="us_cpi", exclude=exclude)
    year = [f"2008-{month:02}" for month in range(1, 13)]
    unknown = {name: own.index[own.isna()].tolist() for name, own in prices.items()}
    assert unknown["B"] == ["2002-07", "2003-03", *year]
    assert unknown["A"] == ["2002-07", "2003-03", "2005-04", "2005-05", "2005-06", *year]
    assert (len(prices["A"]), prices["B"].index[0]) == (120, "2001-07")
    assert "no price, the first 2002-07" in warnings
    assert "no CPI, the first 2003-03" in warnings


def test_nothing_inside_an_excluded_period_reaches_the_fit(table):
    spoilt = table.A.mask(table.index.year == 2004, 1e6)
    first, second = (
        abm.fit("chiarella", x, exclude=2004, analysis=False, starts=2) for x in (table.A, spoilt)
    )
    assert first.params == second.params
    assert first.tables["assets"].returns[0] == 119 - 13


def test_files_and_columns_name_their_assets(table, tmp_path):
    for name in "AB":
        table[name].rename("Close").to_csv(tmp_path / f"{name.lower()}.csv")
    assert list(read([tmp_path / "a.csv", tmp_path / "b.csv"])[0]) == ["a", "b"]
    assert list(read(table, column="b, a")[0]) == ["B", "A"]
    assert list(read([table.A, table.B])[0]) == ["A", "B"]
    assert list(read([walk(0), walk(1)])[0]) == ["series 1", "series 2"]
    assert list(read(walk(0).tolist())[0]) == ["price"]


def test_gordons_value_is_the_growing_perpetuity(monthly):
    (asset,), _ = read_assets(monthly, MonthlyOptions(discount_rate=0.07))
    real = (monthly.dividend * monthly.cpi.iloc[-1] / monthly.cpi / 12).to_numpy()
    growth, discount = 1.02 ** (1 / 12), 1.07 ** (1 / 12)
    assert asset.gordon == pytest.approx(np.log(real * growth / (discount - growth)))
    assert "no Gordon benchmark" in read(monthly[:100])[1]


def test_jumps_and_pegs_are_warned_of(table):
    assert "check for a split" in read(table.A.mask(table.index.year > 2005, table.A / 20))[1]
    assert "does not move" in read(table.A.mask(table.index.year < 2003, 100))[1]
    assert read(table.A)[1] == ""


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (lambda t: t, {}, "all_columns=True"),
        (lambda t: t, {"column": "A,C"}, "Unknown column 'C'"),
        (lambda t: t, {"column": "A", "all_columns": True}, "not both"),
        (lambda t: t, {"column": ["A", "A"]}, "count twice"),
        (lambda t: t, {"column": "A", "cpi": "prices"}, "neither a file nor a column"),
        (lambda t: t.A, {"cpi_column": "x"}, "needs cpi="),
        (lambda t: t.A, {"discount_rate": 0.07}, "need dividends="),
        (lambda t: t.A, {"exclude": "2005:2004"}, "exclude must be"),
        (lambda t: t.A, {"exclude": "Z=2005"}, "Unknown asset 'Z'"),
        (lambda t: t.A, {"exclude": "1990:2020"}, "too short"),
        (lambda t: t.A[::3], {}, "monthly or finer"),
        (lambda t: t.A * np.nan, {}, "too short"),
        (lambda t: t.A * 0 + 5, {}, "constant"),
        (lambda t: t.A.to_numpy(), {"exclude": 2004}, "no dates"),
        (lambda t: [t.A, t.B.to_numpy()], {}, "some have none"),
        (lambda t: t.A.mask(t.index == "2003-04", 0), {}, "2003-04-01.*must be positive"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_bad_input_is_named(table, make, options, message):
    with pytest.raises(abm.AbmError, match=message):
        read(make(table), **options)
