import contextlib
import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm
from abm._data.prices.series import load_prices

DATES = pd.bdate_range("2020-01-02", periods=30)
PRICES = np.round(990 + 20 * np.sin(np.arange(30)), 2)


def table(header="Date,Close", row="{d:%Y-%m-%d},{p}", order=1):
    rows = [
        row.format(d=d, p=p, us=f"{p:,.2f}", de=f"{p:,.2f}".translate({44: 46, 46: 44}))
        for d, p in zip(DATES, PRICES, strict=True)
    ]
    return "\n".join([header, *rows[::order]]) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "prices.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return abm.read_prices(path, **options)

    return read


STYLES = {
    "plain": table(),
    "gzip": gzip.compress(table().encode()),
    "byte-order mark": table().encode("utf-8-sig"),
    "utf-16": table("Date\tClose", "{d:%Y-%m-%d}\t{p}").encode("utf-16"),
    "utf-16 without a mark": table().encode("utf-16-be"),
    "a stray NUL": table("Date,Name,Close", "{d:%Y-%m-%d},A,{p}").replace("A", "A\0", 1),
    "german": table("Datum;Eröffnung;Schlusskurs", "{d:%d.%m.%Y};1;{de} €", -1).encode("cp1252"),
    "american": table('"Date","Price"', '"{d:%b %d, %Y}","${us}"', -1).replace("\n", "\r\n"),
    "day first": table(row="{d:%d/%m/%Y},{p}"),
    "two-digit years": table("Date, Open, Close", "{d:%m/%d/%y}, 1, {p}"),
    "compact": table(row="{d:%Y%m%d},{p}"),
    "time zone": table(row="{d:%Y-%m-%d} 23:00:00-05:00,{p}"),
    "adjusted": table("date,close,ADJ CLOSE", "{d:%Y-%m-%d},5,{p}"),
    "no header": table(""),
    "title and note": "Prices of 2020\n\n" + table() + ",\nSource: made up\n",
    "header rows": table("Price,Open,Close\nTicker,X,X\nDate,,", "{d:%Y-%m-%d},1,{p}"),
    "parquet": pd.Series(PRICES, DATES, name="close").to_frame().to_parquet(),
}


@pytest.mark.parametrize("style", STYLES)
def test_styles_give_the_same_series(read, style):
    series = read(STYLES[style])
    assert list(series.index) == list(DATES)
    assert list(series) == list(PRICES)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no numbers"),
        (table().replace("990.0", "oops"), "line 2: 'oops' is not a number"),
        (table().replace("990.0", "0"), r"line 2 \(2020-01-02\): 'Close' is 0"),
        (table().replace("2020-01-06", "2020-01-66"), "line 4: cannot read '2020-01-66'"),
        (table() + "2020-01-06,5\n", "line 32 .* repeats an earlier date"),
        (table(row="{d:%Y-%m-%d},{us}"), "more cells"),
        (table(row="{d:%Y-%m-%d},7"), "constant"),
        (table("date,gold,oil", "{d:%Y-%m-%d},{p},{p}"), "'gold', 'oil' with column="),
        ("date,close\n2020-01-02,1\n", "too short"),
        ("date,close\n01/02/2020,1\n01/03/2020,2\n", "date_format="),
        ("date;close\n2020-01-02;1.234\n2020-01-03;1.240\n", "decimal="),
        ("date,r\n2020-01-02,0.01\n2020-01-03,-0.02\n", "look like returns"),
        (b"PK\x03\x04", "not a zip file"),
        (gzip.compress(table().encode())[:50], "Cannot read"),
    ],
    ids=lambda value: value if len(value) < 40 and isinstance(value, str) else "",
)
def test_faults_are_named(read, content, message):
    with pytest.raises(abm.DataError, match=message):
        read(content)


def test_options_settle_what_is_ambiguous(read):
    series = read(
        "date;close\n01/02/2020;1.234\n01/03/2020;1.240\n", date_format="%d/%m/%Y", decimal=","
    )
    assert series.to_dict() == {pd.Timestamp(2020, 2, 1): 1234, pd.Timestamp(2020, 3, 1): 1240}


def test_a_period_includes_its_last_day_and_hides_faults_outside_it(read):
    series = read(table().replace("990.0", "-1"), start="2020-01-03", end="2020-01")
    assert (series.index[0], series.index[-1]) == (DATES[1], pd.Timestamp(2020, 1, 31))
    with pytest.raises(abm.ParameterError, match="2014-12-31"):
        read(table(), end="31/01/2020")


@pytest.mark.parametrize(
    ("content", "message", "size"),
    [
        (table().replace(str(PRICES[3]), "#N/A"), r"Skipped 1 rows .* \(2020-01-07\)", 29),
        (table() + "2020-01-02,990.0\n", "Dropped 1 repeated", 30),
        (table() + "2019-12-31,990.0\n", "out of order", 31),
        (table() + "Total,29700\n", "line 32 holds numbers", 30),
        (table("close", "{p}"), "no dates", 30),
    ],
    ids=range(5),
)
def test_what_is_left_out_is_reported_and_reaches_the_results(read, content, message, size):
    with pytest.warns(abm.AbmWarning, match=message) as caught:
        series = read(content)
    assert len(series) == size
    assert str(caught[0].message) in abm.facts(series).warnings


@pytest.mark.parametrize(
    "prices",
    [
        PRICES,
        list(PRICES),
        pd.Series(PRICES, DATES)[::-1],
        pd.Series(PRICES, DATES.tz_localize("Asia/Tokyo")),
        pd.Series(PRICES, DATES.to_period("D")),
        pd.DataFrame({"Date": DATES, "Volume": 1, "Close": PRICES}),
        pd.DataFrame({"step": range(30), "log_price": np.log(PRICES), "price": np.inf})[::-1],
    ],
    ids=range(7),
)
def test_objects_pass_through_the_same_checks(prices):
    np.testing.assert_allclose(abm.read_prices(prices), PRICES)


@pytest.mark.parametrize(
    "prices", [[], [1, 2, -1], [1, np.inf], np.ones((3, 3)), None, [True, False]]
)
def test_bad_objects_are_refused(prices):
    with pytest.raises(abm.AbmError):
        abm.read_prices(prices)


PIECES = ["date", "close", "step", "2020-01-02", "2020-01-03", "1/2/20", "99999", "1.5", "1,5", "2"]
PIECES += [",", ",", ";", "\n", "\n", '"', " ", "-", "1e999", "\0", "é"]


@given(st.binary(max_size=60) | st.lists(st.sampled_from(PIECES), max_size=25).map("".join))
def test_any_file_gives_usable_prices_or_our_own_error(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    with contextlib.suppress(abm.AbmError):
        prices = load_prices(path)
        assert np.isfinite(prices.log_prices).all()
        assert prices.index.is_monotonic_increasing


@pytest.mark.parametrize(
    ("name", "column", "size", "start", "end", "volatility"),
    [
        ("fred_3_new_layout_sp500", "SP500", 2514, "2016-02-12", "2026-02-11", 0.7276),
        ("german_1_ariva_sap", "Schlusskurs", 295, "2020-03-16", "2021-05-14", 1.4422),
        ("investing_1_sp500_daily", "Price", 2036, "2010-04-19", "2018-05-18", 0.6451),
        ("investing_3_sp500_monthly", "Price", 612, "1970-12-01", "2021-11-01", 3.3580),
        ("nasdaq_1_amzn", "Close/Last", 22, "2020-09-24", "2020-10-23", 1.7732),
        ("stooq_1_spx", "Close", 4292, "2003-05-01", "2020-05-18", 0.7565),
        ("wsj_1_sp500", "Close", 6599, "2000-03-27", "2026-06-23", 0.8015),
        ("yahoo_1_gspc", "Adj Close", 2517, "2010-01-05", "2020-01-03", 0.6404),
        ("yahoo_2_msft", "Adj Close", 253, "2021-03-01", "2022-02-28", 1.0782),
        ("yfinance_1_gspc", "Close", 3919, "2010-01-04", "2025-08-01", 0.7273),
    ],
)
def test_vendor_downloads(shared, name, column, size, start, end, volatility):
    facts = abm.facts(shared / "exports" / f"{name}.csv")
    assert (facts.column, facts.observations, facts.start, facts.end) == (column, size, start, end)
    assert facts.moments["volatility"] == pytest.approx(volatility, abs=5e-5)


def test_vendor_downloads_that_are_not_usable_prices(shared):
    with pytest.raises(abm.DataError, match=r"2020-04-20.*end="):
        abm.facts(shared / "exports/fred_2_wti.csv")
    assert abm.facts(shared / "exports/fred_2_wti.csv", end="2019-12-31").end == "2019-12-31"
    for column in (None, "Mkt-RF", "RF"):
        with pytest.raises(abm.DataError):
            abm.facts(shared / "exports/french_1_monthly.csv", column=column)
