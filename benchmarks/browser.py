"""Opens `abm dashboard` in Chromium, for the browser test and the frame rate."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator

from playwright.sync_api import Page, sync_playwright

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@contextlib.contextmanager
def dashboard(*arguments: str) -> Iterator[Page]:
    """The page of `abm dashboard`. DASHBOARD_PYTHON names another environment's Python for it."""
    python = os.environ.get("DASHBOARD_PYTHON", sys.executable)
    line = [python, "-P", "-m", "abm", "dashboard", "--port", "0", "--no-browser", *arguments]
    with served(line) as page:
        page.wait_for_selector("#market")
        yield page


@contextlib.contextmanager
def served(line: list[str]) -> Iterator[Page]:
    """The page at the address that a command prints. It must ask nothing of any other address."""
    quiet = {"SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false", "PYTHONUNBUFFERED": "1"}
    with subprocess.Popen(
        line, stdout=subprocess.PIPE, text=True, env=os.environ | quiet
    ) as server:
        try:
            found = (re.search(r"http://127\.0\.0\.1:\d+", text) for text in server.stdout)
            address = next(filter(None, found))[0]
            with sync_playwright() as driver:
                path, outside = shutil.which("chromium"), []
                browser = driver.chromium.launch(executable_path=path, args=_QUIET)
                page = browser.new_page(viewport={"width": 1500, "height": 1100})
                page.set_default_timeout(90_000)
                page.route(
                    lambda url: not url.startswith(address),
                    lambda route: (outside.append(route.request.url), route.abort()),
                )
                _wait_for_port(int(address.rpartition(":")[2]))
                page.goto(address)
                yield page
                assert not outside, outside
        finally:
            server.terminate()


def _wait_for_port(port: int) -> None:
    for _ in range(600):
        with contextlib.suppress(ConnectionError), socket.create_connection(("127.0.0.1", port)):
            return
        time.sleep(0.1)


def press(page: Page, name: str) -> None:
    page.get_by_role("button", name=name).click()
