"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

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


@pytest.mark.slow
def test_the_commands_examples_run(tmp_path):
    for line in "".join(blocks(ROOT / "docs/commands.md", "sh")).splitlines():
        subprocess.run([sys.executable, "-m", *shlex.split(line)], cwd=tmp_path, check=True)
    assert (tmp_path / "fitted/report.html").exists()


@pytest.mark.slow
def test_the_batch_run_example_runs():
    output = subprocess.check_output([sys.executable, ROOT / "runs/batch_run.py"], text=True)
    moves = dict(re.findall(r"^(\S+) +(\d\.\d+)$", output, re.M))
    assert float(moves["star"]) > float(moves["watts-strogatz:k=4,p=0.1"])
