"""Prices and ticks read times alike."""

import pandas as pd
import pyarrow as pa
import pytest

import abm
from abm._data.times.clock import read_clocks
from abm._data.times.frequency import frequency_of


@pytest.mark.parametrize(
    "clock", ["09:30", "9:30:05.123456789", "12:01 AM", "12:01 pm", "23:59:59Z", "10:00-03:30"]
)
def test_a_clock_is_read_as_pandas_reads_it(clock):
    found = read_clocks(pa.array([f"1970-01-01 {clock}"]))
    assert (found.time - found.offset)[0] == pd.Timestamp(f"1970-01-01 {clock}").value
    assert found.date.to_pylist() == ["1970-01-01"]


@pytest.mark.parametrize("clock", ["25:00", "10:61", "10:00 CST", "noon"])
def test_a_trade_at_no_exact_time_is_refused(clock):
    trades = pd.DataFrame({"time": ["2024-01-02 09:45", f"2024-01-02 {clock}"], "side": 1})
    with pytest.raises(abm.DataError, match="row 2: cannot read"):
        abm.read_tape(trades)


def test_prices_two_days_apart_are_daily_for_no_command(short_run):
    prices = short_run.price[:700].set_axis(pd.date_range("2000", periods=700, freq="2D"))
    assert [frequency_of(x) for x in (1, 2, 7, 31)] == ["day", None, "week", "month"]
    assert any("2 days apart" in x for x in abm.facts(prices).warnings)
    held = abm.SchmittWesterhoff.parameters().model_dump()
    fit = abm.fit("schmitt-westerhoff", prices, fix=held, runs=16)
    assert any("2 days apart" in x for x in fit.warnings)
    with pytest.raises(abm.DataError, match="step of 2 days"):
        abm.compare(prices)
