"""The frame of every HTML page: self-contained, and allowed to run or load nothing."""

from html import escape
from importlib.resources import files

from bspm_misplace import __version__
from bspm_misplace.report.views.wording import DISCLAIMER, printable


def text(value: object) -> str:
    """Anything from a file or its name, made safe to stand in a page."""
    return escape(printable(str(value)))


def stylesheet() -> str:
    return (files(__package__) / "page.css").read_text(encoding="utf-8")


def page(title: str, body: str) -> str:
    """``title`` is plain text, ``body`` is HTML."""
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{text(title)}</title>
<style>
{stylesheet()}</style>
</head>
<body>
{body}
<footer>bspm-misplace {__version__}. {DISCLAIMER}</footer>
</body>
</html>
"""
