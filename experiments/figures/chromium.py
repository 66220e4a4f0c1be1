"""Opening a local page in headless Chromium, with no network but the loopback address."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

QUIET_FLAGS = [
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
    "--disable-background-networking", "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]  # fmt: skip


def find_chromium() -> str | None:
    return shutil.which("chromium") or shutil.which("chromium-browser")


def run_chromium(page: Path, *flags: str) -> str:
    """What the browser prints."""
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        options = ["--headless", *QUIET_FLAGS, *flags, f"--user-data-dir={profile}"]
        options += ["--no-sandbox"] * is_root
        command = [str(find_chromium()), *options, page.as_uri()]
        return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
