"""Each page is followed from top to bottom in an empty folder, as a reader would."""

import shlex
import subprocess
import sys

import pytest

from bspm_misplace.cli import build_parser
from tests.docs.pages import PAGES, snippets

RUN_COMMAND = """
import subprocess, sys
def command(words):
    code = subprocess.call([sys.executable, "-m", "bspm_misplace", *words])
    assert code == 0 or (code == 1 and words[0] == "check"), words
"""


def commands(code):
    lines = [shlex.split(line, comments=True) for line in code.splitlines()]
    return [words[1:] for words in lines if words[0] == "bspm-misplace"]


@pytest.mark.parametrize("page", [page for page in PAGES if snippets(page)], ids=lambda p: p.name)
def test_the_page_runs(page, tmp_path):
    script = [RUN_COMMAND]
    for marker, language, code in snippets(page):
        if marker.startswith("file: "):
            (tmp_path / marker.removeprefix("file: ")).write_text(code, encoding="utf-8")
        elif marker.startswith("not run: "):
            for words in commands(code):
                build_parser().parse_args(words)
        elif language == "python":
            script.append(code)
        else:
            assert len(commands(code)) == len(code.splitlines())
            script += [f"command({words!r})" for words in commands(code)]
    (tmp_path / "page.py").write_text("\n".join(script), encoding="utf-8")
    done = subprocess.run([sys.executable, "page.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
