"""Each page is followed from top to bottom in an empty folder, as a reader would."""

import shlex
import subprocess
import sys

import pytest

from bspm_misplace.cli import build_parser
from tests.docs.pages import PAGES, page_name, snippets

NEXT_BLOCK = "=== next block ==="
RUN_COMMAND = """
import subprocess, sys
def command(words):
    code = subprocess.call([sys.executable, "-m", "bspm_misplace", *words])
    assert code == 0 or (code == 1 and words[0] == "check"), words
"""


def commands(code):
    lines = [shlex.split(line, comments=True) for line in code.replace("\\\n", " ").splitlines()]
    return [words[1:] for words in lines if words[:1] == ["bspm-misplace"]]


def runnable(page):
    return [block for block in snippets(page) if block[0] or block[1] in ("python", "sh")]


@pytest.mark.parametrize("page", [page for page in PAGES if runnable(page)], ids=page_name)
def test_the_page_runs_and_prints_what_it_shows(page, tmp_path):
    blocks, shown = [], {}
    for marker, language, code in runnable(page):
        if marker.startswith("file: "):
            (tmp_path / marker.removeprefix("file: ")).write_text(code, encoding="utf-8")
        elif marker.startswith("not run: "):
            for words in commands(code):
                build_parser().parse_args(words)
        elif marker == "prints":
            shown[len(blocks) - 1] = code
        elif language == "python":
            blocks.append(code)
        elif language == "sh":
            assert len(commands(code)) == len(code.replace("\\\n", " ").splitlines())
            blocks.append("\n".join(f"command({words!r})" for words in commands(code)))
    script = RUN_COMMAND + f"\nprint({NEXT_BLOCK!r})\n".join(blocks)
    (tmp_path / "page.py").write_text(script, encoding="utf-8")
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    done = subprocess.run([sys.executable, "-u", "page.py"], cwd=tmp_path, **output)
    assert done.returncode == 0 and "Traceback" not in done.stdout, done.stdout
    printed = [" ".join(text.split()) for text in done.stdout.split(NEXT_BLOCK)]
    for block, text in shown.items():
        for part in text.replace("...", "\n").splitlines():
            assert " ".join(part.split()) in printed[block]
