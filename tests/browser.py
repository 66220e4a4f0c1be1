"""Examining a page as Chromium lays it out."""

import json
from html import escape, unescape

import pytest

from experiments.figures.chromium import find_chromium, run_chromium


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
