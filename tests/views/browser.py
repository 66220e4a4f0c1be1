"""Opening a page in headless Chromium."""

import json
import os
import shutil
import subprocess
from html import escape, unescape

import pytest

_FLAGS = [
    "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
    "--disable-background-networking", "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND", "--allow-file-access-from-files", "--dump-dom",
]  # fmt: skip


def evaluate(page, expression, folder, width=1100):
    """A JavaScript expression's value on the page's `document`, as the browser laid it out.

    The page forbids scripts, so it is opened in a frame and examined from outside.
    """
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("needs Chromium on the PATH")
    look = (
        f"const document = this.contentDocument; answer.textContent = JSON.stringify({expression})"
    )
    (folder / "frame.html").write_text(
        f'<pre id="answer"></pre><iframe width="{width}" src="{page.as_uri()}" '
        f'onload="{escape(look)}"></iframe>',
        encoding="utf-8",
    )
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    flags = [*_FLAGS, f"--user-data-dir={folder / 'profile'}", *["--no-sandbox"] * is_root]
    command = [browser, *flags, (folder / "frame.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    return json.loads(unescape(dom.partition('id="answer">')[2].partition("</pre>")[0]))
