"""Examining a page as Chromium lays it out."""

import atexit
import json
from contextlib import contextmanager
from functools import cache
from html import escape, unescape

import pytest

from experiments.figures.chromium import QUIET_FLAGS, find_chromium, run_chromium


@cache
def _chromium():
    """One browser for all tests. As for users, and unlike Playwright's default, Back is cached."""
    playwright = pytest.importorskip("playwright.sync_api")
    if find_chromium() is None:
        pytest.skip("needs Chromium on the PATH")
    driver = playwright.sync_playwright().start()
    atexit.register(driver.stop)
    return driver.chromium.launch(
        executable_path=find_chromium(),
        args=QUIET_FLAGS,
        ignore_default_args=["--disable-back-forward-cache"],
    )


@contextmanager
def new_page(width=1280, height=800):
    """A tab with its own cookies. It must meet no script error, and ask nothing of another host."""
    faults, asked = [], []
    with _chromium().new_context(viewport={"width": width, "height": height}) as context:
        context.set_default_timeout(60_000)
        context.on("weberror", lambda fault: faults.append(fault.error))
        context.on("dialog", faults.append)
        context.on("request", lambda request: asked.append(request.url))
        yield context.new_page()
    assert faults == []
    assert all(url.startswith(("http://127.0.0.1:", "file:", "blob:", "data:")) for url in asked)


def evaluate(page, expression, folder, width=1100):
    """A JavaScript expression's value on the page's `document`.

    The page forbids scripts, so it is opened in a frame and examined from outside.
    """
    if find_chromium() is None:
        pytest.skip("needs Chromium on the PATH")
    look = f"let document = this.contentDocument; answer.textContent = JSON.stringify({expression})"
    (folder / "frame.html").write_text(
        f'<pre id="answer"></pre><iframe width="{width}" src="{page.as_uri()}" '
        f'onload="{escape(look)}"></iframe>',
        encoding="utf-8",
    )
    dom = run_chromium(folder / "frame.html", "--allow-file-access-from-files", "--dump-dom")
    return json.loads(unescape(dom.partition('id="answer">')[2].partition("</pre>")[0]))
