"""The manual says what `results/` and the package hold."""

import re
import subprocess
import sys

import pytest

import bspm_misplace as bm
from experiments.figures.refresh_docs import refreshed
from tests.docs.pages import PAGES, ROOT, page_name, text_of

each_page = pytest.mark.parametrize("page", PAGES, ids=page_name)
SETTINGS = [
    r"95 % (intervals?|specificity)", "middle 95 %", "99.8 % specificity", "specificity of 99.97 %",
    r"for 1 % false alarms", "default rate of 1 %", "exactly 1 % alarms", "flags 5 % of the site",
]  # fmt: skip


@each_page
def test_its_tables_are_those_of_results(page):
    assert refreshed(text_of(page)) == text_of(page), "run `make docs`"


@each_page
def test_no_measured_share_is_typed_into_its_prose(page):
    """A share in the prose must be a setting, in one of the phrases that give settings."""
    prose = re.sub(r"<!-- (results/|experiments).*?<!-- end -->", "", text_of(page), flags=re.S)
    prose = re.sub(r"<!-- prints -->\n```.*?```", "", prose, flags=re.S)  # The snippets' test's.
    prose = re.sub("|".join(SETTINGS), "", " ".join(prose.split()))
    assert re.findall(r".{0,30}\d ?(?:%|per ?cent).{0,30}", prose) == []


def test_each_result_is_shown_or_named_by_a_page():
    manual = "".join(map(text_of, PAGES))
    picked = ("cohorts", "published")  # A page's function picks from these.
    for file in ROOT.glob("results/**/*.*"):
        assert file.parent.name in picked or file.relative_to(ROOT).as_posix() in manual, file


def test_the_guide_stays_short():
    assert 0 < sum(len(text_of(page).split()) for page in ROOT.glob("docs/guide/*.md")) <= 6000


@each_page
def test_its_links_lead_somewhere(page):
    for link in re.findall(r'(?:\]\(|src=")(?!http)([^)"]+)', text_of(page)):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_public_name_and_page_is_listed():
    python = text_of(ROOT / "docs/reference/python.md")
    assert [name for name in bm.__all__ if f"`bm.{name}`" not in python] == []
    assert [page for page in PAGES[1:] if f"({page_name(page)})" not in text_of(PAGES[0])] == []


def test_one_make_target_rebuilds_each_result_and_weight():
    tables = text_of(ROOT / "docs/reference/rebuilding.md").partition("## Weights")[2]
    writes = {
        target: re.findall(r"`(.*?)`", cell)
        for target, cell in re.findall(r"^\| `(\w+)` \|(.*?)\|", tables, re.M)
    }
    names = "WEIGHTS|RESULTS|BENCHMARKS|ON_REQUEST"
    lists = re.findall(rf"^(?:{names}) = (.*?[^\\])$", text_of(ROOT / "Makefile"), re.M | re.S)
    assert list(writes) == " ".join(lists).replace("\\", "").split()
    assert all(len(list(ROOT.glob(f"experiments/**/{target}.py"))) == 1 for target in writes)
    assert set(re.findall(r"`make (\w+_\w+)", "".join(map(text_of, PAGES)))) <= set(writes)
    for file in [*ROOT.glob("results/**/*.*"), *ROOT.glob("bspm_misplace/*/weights/*")]:
        assert sum(any(map(file.match, patterns)) for patterns in writes.values()) == 1, file


def test_the_citation_has_the_version():
    assert f"\nversion: {bm.__version__}\n" in text_of(ROOT / "CITATION.cff")


def test_the_audits_pictures_are_drawn_from_a_users_copy(data, tmp_path):
    command = [sys.executable, "-m", "experiments.figures.draw_audit", data / "ptbxl", tmp_path]
    subprocess.run([*command, "--each", "2"], cwd=ROOT, check=True)
    assert list(tmp_path.glob("*.png"))
