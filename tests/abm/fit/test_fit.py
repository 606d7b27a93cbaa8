import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import abm

MODEL = "schmitt-westerhoff"
FIXTURES = Path(__file__).parents[2] / "fixtures"
HOSTILE = r"<script>alert(1)</script> $\oops{$"


@pytest.fixture(scope="module")
def fit(short_run, monthly):
    dates = pd.bdate_range("2001-01-01", periods=len(short_run))
    graph = nx.complete_graph([(0, 1), HOSTILE, *range(18)])
    graph.remove_edge(0, 1)
    return abm.fit(
        MODEL,
        pd.Series(short_run.price.to_numpy(), dates, name=HOSTILE),
        method="quadratic",
        fix={"b": 0, "c": 0.001, "k": 4, "x": 10, "m": 0.87},
        distortion=monthly,
        graph=graph,
        runs=16,
        evaluations=32,
    )


def test_a_fit_hands_its_parameters_and_graph_to_both_engines(fit):
    market = fit.market(rng=3)
    for _ in range(50):
        market.step()
    assert market.params.model_dump() == fit.params
    assert market.graph.number_of_edges() == 189
    assert market.price == pytest.approx(fit.simulate(50, rng=3).price[50])
    assert market.price != pytest.approx(fit.simulate(50, rng=3, d=0.01).price[50])


def test_a_saved_fit_opens_whole(fit, tmp_path):
    loaded = abm.load_fit(fit.save(tmp_path / "a.json"))
    assert loaded.to_dict() == fit.to_dict()
    assert loaded.summary() == fit.summary()
    for name, table in fit.tables.items():
        pd.testing.assert_frame_equal(loaded.tables[name], table, check_exact=True)
    pd.testing.assert_frame_equal(loaded.simulate(50, rng=1), fit.simulate(50, rng=1))
    assert list(loaded.market().graph) == list(fit.market().graph)
    assert loaded.save(tmp_path).read_text() == (tmp_path / "a.json").read_text()
    with pytest.raises(abm.AbmError, match="exists"):
        fit.save(tmp_path / "a.json")


def test_the_version_1_fixture_opens_whole(tmp_path):
    path = FIXTURES / "fit-v1.json"
    stored, fit = json.loads(path.read_text()), abm.load_fit(path)
    assert stored["format_version"] == 1
    for name in (
        "model",
        "method",
        "seed",
        "params",
        "std_errors",
        "score",
        "statistics",
        "warnings",
    ):
        assert getattr(fit, name) == stored[name]
    assert {name: table.to_dict("list") for name, table in fit.tables.items()} == stored["tables"]
    assert fit.conf_int().dropna().T.to_dict("list") == stored["intervals"]
    assert fit.market().graph.number_of_edges() == len(stored["graph"]["links"])
    assert fit.to_dict()["distortion"]["months"] == len(stored["distortion"]["log_value"])
    assert fit.report(tmp_path / "report.html").read_text().count("<img") == 4


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:500], "cut short"),
        (lambda text: "[]", "not a saved fit"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 99'), "Upgrade"),
        (lambda text: text.replace('"params"', '"other"'), "damaged"),
        (lambda text: text.replace('"memory": 0.87', '"memory": NaN'), "memory is nan"),
        (lambda text: text.replace('"2001-01-02"', '"02/01/2001"'), "damaged"),
    ],
)
def test_a_spoilt_file_is_named(tmp_path, spoil, message):
    (tmp_path / "fit.json").write_text(spoil((FIXTURES / "fit-v1.json").read_text()))
    with pytest.raises(abm.DataError, match=message):
        abm.load_fit(tmp_path)


def test_the_report_stands_alone_and_keeps_users_text_as_text(fit, tmp_path):
    page = fit.report(tmp_path / "report.html").read_text()
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert page.count('src="data:image/png') == page.count("src=") == 4
    assert "What fits and what does not" in page


def test_the_plot_shows_the_data_and_a_run(fit, short_run):
    figure = fit.plot()
    lines = {axes.get_title("left"): axes.lines for axes in figure.axes}
    pyplot.close(figure)
    np.testing.assert_allclose(
        lines["Data: log price"][0].get_ydata(), short_run.log_price, atol=1e-12
    )
    expected = fit.simulate(3000, rng=fit.seed).log_price
    np.testing.assert_array_equal(lines["Model: log price"][0].get_ydata(), expected)


def test_monthly_prices_are_not_taken_for_daily_ones(short_run, paper_estimates):
    prices = pd.Series(
        short_run.price[:600].to_numpy(), pd.date_range("1950", periods=600, freq="MS")
    )
    fit = abm.fit(MODEL, prices, fix=paper_estimates, runs=16)
    assert any("31 days apart" in warning for warning in fit.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "quadric"}, "Did you mean 'quadratic'"),
        ({"fix": {"herding_slop": 1}}, "Did you mean 'herding_slope'"),
        ({"fix": ["memory"]}, "must map names"),
        ({"runs": 1}, "runs must be"),
        ({"runs": 10**6}, "4 GB"),
        ({"data": np.arange(1.0, 300)}, "too short to fit: it has 299 prices"),
        ({"data": np.ones(900)}, "constant"),
        ({"data": 1.01 ** np.arange(900)}, "one size"),
        ({"start": 2000}, "no dates"),
    ],
)
def test_bad_requests_are_named(short_run, options, message):
    with pytest.raises(abm.AbmError, match=message):
        abm.fit(MODEL, **({"data": short_run} | options))


@pytest.mark.parametrize(
    ("name", "remedy"),
    [("fit-v1", "no options"), ("fit-v2", "asset="), ("order-fit-v2", "episode=")],
)
def test_a_plot_refuses_another_models_option_and_leaves_no_figure(name, remedy):
    before = pyplot.get_fignums()
    with pytest.raises(abm.ParameterError, match=f"has no day.*{remedy}"):
        abm.load_fit(FIXTURES / f"{name}.json").plot(day=1)
    assert pyplot.get_fignums() == before
