from urllib.parse import unquote

import bspm_misplace as bm
from tests.browser import evaluate
from tests.command import run


def test_the_overview_ranks_the_suspects_and_links_to_their_reports(tmp_path, capsys):
    names = {"a.edf": "V1-V2-high", "b.edf": None, "c &amp; #é.edf": "RA-LA"}
    for name, fault in names.items():
        bm.write_ecg(bm.example_ecg(fault), tmp_path / "ward" / name)
    page = tmp_path / "the overview #1.html"
    code, text, _ = run(
        capsys, "screen", tmp_path / "ward", "--out", tmp_path / "table.csv", "--html", page
    )
    assert code == 0 and "3 (1 ok, 2 misplaced" in text and "False alarms to expect" in text
    links = evaluate(
        page, '[...document.links].map(a => [a.innerText, a.getAttribute("href")])', tmp_path
    )
    assert [label for label, _ in links] == [str(tmp_path / "ward" / n) for n in list(names)[::-2]]
    assert "RA-LA swap" in (tmp_path / unquote(links[0][1])).read_text(encoding="utf-8")
