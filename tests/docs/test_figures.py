"""The manual says what `results/` and the package hold."""

import re
import subprocess
import sys

import pytest

import bspm_misplace as bm
from experiments.figures.refresh_docs import refreshed
from tests.docs.pages import PAGES, ROOT, text_of

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@each_page
def test_its_tables_are_those_of_results(page):
    assert refreshed(text_of(page)) == text_of(page), "run `make docs`"


@each_page
def test_no_measured_share_is_typed_into_its_prose(page):
    prose = re.sub(r"<!-- (results/|experiments).*?<!-- end -->", "", text_of(page), flags=re.S)
    chosen_specificities = {"99.8", "99.97"}
    assert set(re.findall(r"(\d+\.\d+) ?%", prose)) <= chosen_specificities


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
    assert [n for n in bm.__all__ if f"`{n}`" not in text_of(ROOT / "docs" / "python.md")] == []
    assert [page for page in PAGES[1:] if f"docs/{page.name}" not in text_of(PAGES[0])] == []


def test_one_make_target_rebuilds_each_result_and_weight():
    table = text_of(ROOT / "docs" / "architecture.md").partition("## Retraining")[2]
    writes = {
        target: re.findall(r"`(.*?)`", cell)
        for target, cell in re.findall(r"^\| `(\w+)` \|(.*?)\|", table, re.M)
    }
    lists = re.findall(
        r"^(?:WEIGHTS|RESULTS) = (.*?[^\\])$", text_of(ROOT / "Makefile"), re.M | re.S
    )
    assert list(writes) == " ".join(lists).replace("\\", "").split()
    assert all((ROOT / "experiments" / f"{target}.py").exists() for target in writes)
    for file in [*ROOT.glob("results/*"), *ROOT.glob("bspm_misplace/*/weights/*")]:
        assert sum(any(map(file.match, patterns)) for patterns in writes.values()) == 1, file


def test_the_citation_has_the_version():
    assert f"\nversion: {bm.__version__}\n" in text_of(ROOT / "CITATION.cff")


def test_the_audits_pictures_are_drawn_from_a_users_copy(data, tmp_path):
    command = [sys.executable, "-m", "experiments.figures.draw_audit", data / "ptbxl", tmp_path]
    subprocess.run([*command, "--each", "2"], cwd=ROOT, check=True)
    assert list(tmp_path.glob("*.png"))
