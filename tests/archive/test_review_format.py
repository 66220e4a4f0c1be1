"""Format 2 of the review file. The decisions are made up for the tests, on generated ECGs."""

import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import bspm_misplace as bm
from bspm_misplace.archive.reviews import Review, ReviewSession
from bspm_misplace.archive.reviews.file import ReviewFile

STORED = Path(__file__).parents[1] / "stored"
REVIEWS = Path("table.review.csv")
FINDINGS = """source,status,swaps,probabilities,v1_ics,variant,variant_probability,format_version
both.edf,misplaced,RA-LA;V5-V6,0.9;0.8,2,,,3
declared.edf,misplaced,LA-LL,0.7,,V4R,,3
variant.edf,misplaced,,,,dextrocardia,0.9,3
high.edf,misplaced,,,3,,,3
"""


@pytest.fixture
def findings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("table.csv").write_text(FINDINGS)
    return ReviewSession("table.csv")


def test_the_stored_sample_opens_whole():
    assert list(bm.read_reviews(STORED / "reviews-2.review.csv")) == [
        Review("ward/a.edf", "confirmed", "RA-LA", "NA", "d0123456789abcde", "rejected"),
        Review("ward/b.edf", "", "", "=made up,\nfor the tests", "d123456789abcdef", "unsure"),
    ]
    assert ReviewFile(STORED / "reviews-2.review.csv").entry("ward/c.edf").comment == "سیم‌ها"


def test_a_format_1_file_gets_digests_only_with_new_decisions(archive):
    shutil.copy(STORED / "screening-2.csv", "table.csv")
    shutil.copy(STORED / "screening-2.review.csv", REVIEWS)
    swap, height = bm.read_reviews("table.csv")
    session = ReviewSession("table.csv")
    session.case(1), session.comment(1, "seen", was=swap.comment)
    digest = session.case(2).digest
    session.decide(2, "confirmed")
    assert list(bm.read_reviews("table.csv")) == [
        Review(swap.source, "confirmed", "LA-LL", "seen", digest=""),
        Review(height.source, "confirmed", "", height.comment, digest),
    ]

    # The table has no digests, so it is the ECG itself that shows the review to be of another.
    bm.write_ecg(bm.example_ecg("V1-V2-high", seed=5), "ward/c.csv")
    session.case(2)
    assert session.suspect(2).review is None and session.progress().confirmed == 1
    assert "'ward/c.csv' is of other samples" in session.warnings[0]


def test_a_typed_review_is_tied_to_the_samples_that_it_was_made_on(findings):
    REVIEWS.write_text("source,decision,digest\nboth.edf,confirmed,\nhigh.edf,unsure,dkept\n")
    ReviewFile("table.csv").add_digests({"both.edf": "dold", "high.edf": "dnew", "other.edf": "d"})
    assert [review.digest for review in bm.read_reviews("table.csv")] == ["dold", "dkept"]


@pytest.mark.parametrize(
    ("header", "line", "named"),
    [
        ("decision,faults", "confirmed,V1-V2", "'faults'.*'fault'"),
        ("decision,Swap", "confirmed,the arms", "'swap'.*'fault'"),
        ("decision,fault,falut", "confirmed,RA-LA,V1-V2", "'falut'"),
        ("decision,heigth decision", "confirmed,rejected", "'height_decision'"),
        ("decisions", "confirmed", "'decisions' and none named decision"),
    ],
)
def test_a_misspelt_column_that_matters_is_refused_by_name(findings, header, line, named):
    REVIEWS.write_text(f"source,{header}\nboth.edf,{line}\n")
    with pytest.raises(bm.ReadError, match=named):
        bm.clean("table.csv", "clean")
    assert not Path("clean").exists()


def test_a_look_alike_that_changes_nothing_is_only_named_and_other_columns_not_at_all(findings):
    header = "source,decision,fault,swap,comments,source_id,result,date,reviewer"
    REVIEWS.write_text(f"{header}\nboth.edf,confirmed,RA-LA,yes,fine,1,2,3,4\n")
    assert [review.fault for review in bm.read_reviews("table.csv")] == ["RA-LA"]
    assert [said.split("'")[1] for said in findings.warnings[1:]] == ["swap", "comments"]


def test_every_finding_is_counted_as_the_summary_counts_it(findings):
    swaps = {"LA-LL": 1, "RA-LA": 1, "V5-V6": 1, "all swaps": 2}
    assert findings.faults == swaps | {"dextrocardia": 1, "V1 or V2 high": 2}
    named = ["RA-LA and V5-V6", "LA-LL", "dextrocardia", "V1 or V2 possibly too high"]
    assert [findings.suspect(rank).finding for rank in findings.ranks()] == named
    for rank, fault in {1: "V5-V6", 2: "RA-LL", 3: None, 4: "V1-V2"}.items():
        findings.decide(rank, "confirmed", fault)
    assert findings.ranks(decision="unreviewed") == [1] and findings.other_faults() == 2
    findings.decide(1, "rejected", height=True)
    lines = findings.summary_text().splitlines()
    for name in findings.faults:
        (line,) = (line.removeprefix(name) for line in lines if line.startswith(name))
        progress, other = findings.progress(name), findings.other_faults(name)
        counts = [progress.reviewed, progress.confirmed - other, other, *progress[2:]]
        assert list(map(int, line.split()[:5])) == counts


@given(st.text(st.characters(codec="utf-8", exclude_characters="\0\r"), min_size=1))
def test_any_comment_comes_back_as_typed(tmp_path_factory, text):
    table, comment = tmp_path_factory.mktemp("comment") / "table.csv", text.strip()
    table.write_text(FINDINGS)
    ReviewSession(table).decide(1, "unsure", comment=comment)
    assert [review.comment for review in bm.read_reviews(table)] == [comment]


def test_the_na_that_r_writes_in_empty_columns_is_no_comment(findings):
    REVIEWS.write_text('"source","decision","comment","digest"\n"high.edf","unsure",NA,NA\n')
    assert list(bm.read_reviews("table.csv")) == [Review("high.edf", "unsure")]
