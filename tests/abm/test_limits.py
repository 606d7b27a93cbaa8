"""Too much is refused before it is allocated, and users' names stay text."""

import gzip
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import abm
from abm._cli.app import app
from abm._data.tables import cells, sources
from markets.compute import memory

HOSTILE = r"=cmd|<script>alert(1)</script> $\frac{$"


@pytest.mark.parametrize(
    "ask",
    [
        lambda: abm.simulate("cipriani-guarino", 10**8),
        lambda: abm.simulate("chiarella", 10**7, engine="agents"),
        lambda: abm.ensemble("chiarella", 10**8, 2),
        lambda: abm.ensemble("chiarella", 10, 10**7),
        lambda: abm.simulate("chiarella", 1, n_agents=10**7, graph="ring:k=4"),
        lambda: abm.SchmittWesterhoff(n_agents=10**7),
        lambda: abm.SchmittWesterhoff(n_agents=5000).graph,
        lambda: abm.read_prices(io.BytesIO(b"1\n" * 10**7)),
    ],
)
def test_what_cannot_fit_in_memory_is_refused(monkeypatch, ask):
    monkeypatch.setattr(memory, "capacity", lambda: 1e9)
    with pytest.raises(abm.ParameterError, match=r"GB of memory, and there is 1\.0 GB"):
        ask()


def test_limits_on_files(monkeypatch):
    monkeypatch.setattr(cells, "MOST_ROWS", 100)
    with pytest.raises(abm.DataError, match="101 lines, and the limit is 100"):
        abm.read_prices(io.BytesIO(b"1\n" * 101))
    monkeypatch.setattr(sources, "MOST_BYTES", 10_000)
    with pytest.raises(abm.DataError, match="holds more than"):
        abm.read_prices(io.BytesIO(gzip.compress(b"1" * 20_000)))


def assert_only_text(folder):
    page = (folder / "report.html").read_text()
    assert "&lt;script&gt;" in page
    assert "<script" not in page
    for file in folder.glob("*.csv"):
        texts = pd.read_csv(file, header=None, dtype=str).stack().dropna()
        assert not texts.str.startswith("=").any(), file.name


def test_names_stay_text_in_reports_figures_and_tables(tmp_path):
    dates = pd.date_range("2000", periods=121, freq="MS", name="date")
    runs = [abm.simulate("chiarella", 120, replicate=i).price.to_numpy() for i in (0, 1)]
    file = tmp_path / "$x^^$ <b>.csv"
    pd.DataFrame(np.transpose(runs), dates, [HOSTILE, "_other"]).to_csv(file)
    for folder, line in {
        "a": ["facts", str(file), "--column", HOSTILE],
        "b": ["fit", "chiarella", str(file), "--all-columns", "--no-analysis", "--starts", "2"],
    }.items():
        CliRunner().invoke(app, [*line, "--out", str(tmp_path / folder)], catch_exceptions=False)
    assert_only_text(tmp_path / "a")
    assert_only_text(tmp_path / "b")


@settings(max_examples=150)
@given(st.data())
def test_a_damaged_fit_opens_or_gives_our_own_error(tmp_path_factory, data):
    name = data.draw(st.sampled_from(["fit-v2", "graph-fit-v2", "order-fit-v2", "tape-fit-v1"]))
    place = document = json.loads((Path(__file__).parents[1] / f"fixtures/{name}.json").read_text())
    while True:
        key = data.draw(
            st.sampled_from(list(place) if isinstance(place, dict) else range(len(place)))
        )
        if not (place[key] and isinstance(place[key], dict | list) and data.draw(st.booleans())):
            break
        place = place[key]
    place[key] = data.draw(st.sampled_from([None, -1, 1e300, "__import__('os')", [], {}, [[1]]]))
    path = tmp_path_factory.getbasetemp() / "damaged.json"
    path.write_text(json.dumps(document))
    try:
        fit = abm.load_fit(path)
    except abm.AbmError as error:
        reason = str(error)
    else:
        assert fit.model == document["model"]
        return
    assert "damaged.json" in reason
