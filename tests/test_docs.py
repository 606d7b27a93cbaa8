"""The manual's examples run, and its links lead somewhere."""

import contextlib
import re
import shlex
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import abm

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_page_and_a_heading(page):
    for path, anchor in re.findall(r"\]\(([\w/.-]+)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        assert (page.parent / path).exists()
        assert not anchor or anchor in anchors(page.parent / path)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_examples_run(page, tmp_path):
    line = [sys.executable, "-c", "\n".join(blocks(page, "python"))]
    result = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")


@pytest.fixture
def desk(tmp_path, monthly):
    """A folder with the files that the examples speak of."""
    (tmp_path / "runs").symlink_to(ROOT / "runs")
    run = abm.simulate("schmitt-westerhoff", 1000, rng=0)
    prices = run.price.set_axis(pd.bdate_range("2010", periods=1001, name="date"))
    ticks = abm.simulate("cipriani-guarino", 200, rng=0, periods_per_day=20).query(
        "action ** 2 == 1"
    )
    times = pd.Timestamp("2024-01-01 09:20") + pd.to_timedelta(
        1440 * ticks.day + 19 * ticks.period, "min"
    )
    trades = ticks[["price"]].assign(time=times, symbol="IBM")
    quotes = ticks[["bid", "ask"]].assign(time=times - pd.Timedelta("1s"), symbol="IBM")
    tables = {"prices": prices.reset_index(), "daily": prices.reset_index(), "monthly": monthly}
    for name, table in (tables | {"trades": trades, "quotes": quotes}).items():
        for suffix in (".csv", ".csv.gz"):
            table.to_csv(tmp_path / (name + suffix), index=False)
    (tmp_path / "fitted").mkdir()
    return tmp_path


def commands(page):
    """All but make's, which CI itself runs."""
    lines = "".join(blocks(page, "sh")).splitlines()
    return [shlex.split(line, comments=True) for line in lines if not line.startswith("make ")]


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(commands, PAGES)), ids=lambda page: page.name)
def test_shell_examples_run(page, desk):
    if page.name == "dashboard.md":  # it opens what other pages' examples wrote
        shutil.copy(ROOT / "tests/fixtures/fit-v1.json", desk / "fitted/fit.json")
        abm.sweep({"model": "chiarella", "steps": 20, "replicates": 18}, desk / "out/topology")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    local = {
        "scheduler": ["--host", "127.0.0.1", "--port", port, "--no-dashboard"],
        "worker": ["--host", "127.0.0.1", "--no-dashboard"],
        "dashboard": ["--port", "0", "--no-browser"],
    }
    with contextlib.ExitStack() as servers:
        for program, *words in commands(page):
            words = [word.replace("HOST:8786", f"127.0.0.1:{port}") for word in words]
            line = [Path(sys.executable).with_name(program), *words, *local.get(words[0], [])]
            if words[0] not in local:
                result = subprocess.run(line, cwd=desk, capture_output=True, text=True)
                assert result.returncode == 0, result.stderr
                continue
            server = subprocess.Popen(line, cwd=desk, stdout=subprocess.PIPE, text=True)
            servers.enter_context(server)
            servers.callback(server.terminate)
            assert program == "dask" or "http://127.0.0.1" in server.stdout.readline()


@pytest.mark.slow
def test_the_batch_run_example_runs():
    output = subprocess.check_output([sys.executable, ROOT / "runs/batch_run.py"], text=True)
    moves = dict(re.findall(r"^(\S+) +(\d\.\d+)$", output, re.M))
    assert float(moves["star"]) > float(moves["watts-strogatz:k=4,p=0.1"])
