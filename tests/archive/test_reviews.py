"""The decisions here are made up for the tests, on generated ECGs."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bspm_misplace as bm
from bspm_misplace.archive.reviews import Review, ReviewSession
from bspm_misplace.archive.reviews.summary import confirmed_shares
from bspm_misplace.archive.table import Row
from tests.command import run
from tests.io.containers import data_sets

STORED = Path(__file__).parents[1] / "stored"
REVIEWS = Path("table.review.csv")


def rank_of(session, name):
    return next(r for r in session.ranks() if session.suspect(r).row.source == f"ward/{name}")


def decisions(table="table.csv"):
    return {review.source: (review.decision, review.fault) for review in bm.read_reviews(table)}


def long_table(count):
    lines = [f"{n}.edf,misplaced,RA-LA,{1 - n / 1000}" for n in range(count)]
    Path("table.csv").write_text("\n".join(["source,status,swaps,probabilities", *lines, ""]))


def test_suspects_are_ranked_filtered_and_counted(table):
    session = ReviewSession(table)
    suspects = [session.suspect(rank) for rank in session.ranks()]
    assert session.n_rows == 7 and len(suspects) == 5 and not session.warnings
    assert [suspect.row.urgency for suspect in suspects[::-1]] == sorted(
        row.urgency for row in bm.read_screening(table) if row.status == "misplaced"
    )
    assert session.ranks(fault="V1 or V2 high") == session.ranks(verdict="possible") == [5]
    assert session.ranks(fault="RA-LA") == [rank_of(session, "b.edf")]

    session.decide(2, "rejected")
    assert session.ranks(decision="unreviewed") == [1, 3, 4, 5]
    assert session.neighbour(1, +1, decision="unreviewed") == 3
    assert (session.neighbour(3, -1), session.neighbour(5, +1)) == (2, None)
    assert (session.progress(), session.progress(verdict="possible").reviewed) == ((5, 0, 1, 0), 0)
    session.withdraw(2)
    assert decisions() == {}


def test_a_case_shows_the_tables_fault_undone_or_the_chosen_one(table):
    session = ReviewSession(table)
    rank = rank_of(session, "b.edf")
    case, other = session.case(rank), session.case(rank, "v6 - v5")
    np.testing.assert_allclose(case.corrected.stack(), bm.example_ecg().stack(), atol=0.005)
    np.testing.assert_array_equal(other.corrected.lead("V5"), other.ecg.lead("V6"))
    assert (case.fault, other.fault) == ("RA-LA", "V5-V6")
    session.decide(rank, "confirmed", "V5-V6")
    assert session.case(rank).fault == "V5-V6"
    assert "cannot be undone" in session.case(rank_of(session, "=leg.edf")).why_not_corrected
    assert session.case(rank_of(session, "c.csv")).corrected is None


def test_a_case_needs_neither_the_options_nor_the_folder_of_the_screening(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data_sets.npy(tmp_path)
    visits = [f"set.npy#{n},{n // 3},2024-01-0{n}" for n in (1, 2, 4, 5)]
    Path("visits.csv").write_text("\n".join(["source,patient,date", *visits]))
    bm.screen("set.npy", "out/table.csv", fs=100, alarm_rate=2, patients="visits.csv")
    monkeypatch.chdir(tmp_path.parent)
    session = ReviewSession(tmp_path / "out" / "table.csv")
    cases = [session.case(*session.ranks(fault=fault)) for fault in ("RA-LA", "V1-V3")]
    others = [(case.other_source, case.other_is_earlier, case.other.fs) for case in cases]
    assert others == [("set.npy#1", True, 100), ("set.npy#5", False, 100)]


@pytest.mark.parametrize(
    "decision",
    [(1, "perhaps"), (1, "confirmed", "V1-V9"), (1, "confirmed", "RA-LA;RA-LL"), (9, "unsure")],
)
def test_a_wrong_decision_is_refused_and_not_saved(table, decision):
    with pytest.raises(bm.InputError):
        ReviewSession(table).decide(*decision)
    assert not REVIEWS.exists()


def test_sessions_and_threads_that_decide_at_once_lose_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    long_table(40)
    sessions = [ReviewSession("table.csv") for _ in range(2)]
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda rank: sessions[rank % 2].decide(rank, "unsure"), range(1, 41)))
    assert len(decisions()) == sessions[0].progress().unsure == 40


DECIDING = """
from bspm_misplace.archive.reviews import ReviewSession
session = ReviewSession("table.csv")
for rank in session.ranks():
    session.decide(rank, "rejected")
    print(rank, flush=True)
"""


def test_a_kill_loses_no_decision_that_had_returned(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    long_table(999)
    with subprocess.Popen([sys.executable, "-c", DECIDING], stdout=subprocess.PIPE) as process:
        returned = [process.stdout.readline() for _ in range(20)]
        process.kill()
        returned += process.stdout.readlines()
    session = ReviewSession("table.csv")
    assert session.progress().rejected - len(returned) in (0, 1)
    session.decide(999, "confirmed")
    assert session.progress().confirmed == 1


def test_a_decision_that_could_not_be_written_is_not_shown_as_made(table, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    session = ReviewSession(table)
    session.decide(1, "unsure")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(bm.WriteError, match="No space"):
        session.decide(1, "confirmed")
    assert session.suspect(1).review.decision == "unsure"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_spreadsheets_file_reads_and_keeps_its_own_columns(table, encoding):
    session = ReviewSession(table)
    lines = [
        "Who;Source;Decision;Fault",
        "Zoë;ward\\b.edf; Confirmed ;la–ra",
        "Al;ward/c.csv;;",
        ";;;",
    ]
    REVIEWS.write_bytes("\r\n".join(lines).encode(encoding))
    assert session.suspect(rank_of(session, "b.edf")).review.fault == "RA-LA"
    session.decide(rank_of(session, "c.csv"), "unsure", comment="=1+1")
    session.withdraw(rank_of(session, "b.edf"))
    saved = pd.read_csv(
        REVIEWS, sep=";", encoding=encoding.replace("cp1252", "utf-8"), na_filter=False
    )
    assert saved[["Who", "Decision", "comment"]].values.tolist() == [
        ["Zoë", "", ""],
        ["Al", "unsure", "'=1+1"],
    ]
    assert [review.comment for review in bm.read_reviews(table)] == ["=1+1"]


def test_wrong_lines_are_warned_of_and_outlast_other_decisions(table):
    wrong = "ward/gone.edf,confirmed,\nward/b.edf,confirmed,V1-V9\nward/c.csv,maybe,\n"
    REVIEWS.write_text("source,decision,fault\n" + wrong)
    session = ReviewSession(table)
    session.decide(rank_of(session, "chest.edf"), "confirmed")
    said = ReviewSession(table).warnings
    assert len(said) == 3 and all(w in " ".join(said) for w in ("V1-V9", "maybe", "no such source"))


def test_the_stored_version_opens_and_a_newer_one_is_refused(tmp_path):
    assert decisions(STORED / "screening-2.csv") == {
        "ward/deeper/b.edf": ("confirmed", "LA-LL"),
        "ward/c.csv": ("unsure", ""),
    }
    shutil.copy(STORED / "screening-2.csv", tmp_path / "table.csv")
    newer = (STORED / "screening-2.review.csv").read_text().replace(",1,", ",3,")
    (tmp_path / REVIEWS).write_text(newer)
    with pytest.raises(bm.ReadError, match="upgrade"):
        ReviewSession(tmp_path / "table.csv")


def test_the_share_confirmed_has_clopper_and_pearsons_interval():
    row = Row("a", "misplaced", "RA-LA")
    said = [("confirmed", "")] * 7 + [("confirmed", "V1-V2"), ("rejected", ""), ("unsure", "")]
    lines = confirmed_shares((row, Review("a", *review)) for review in said)
    assert lines[0] == ("RA-LA", "10", "7", "1", "1", "1", "70 (35-93)")


def test_the_screenings_summary_gives_the_share_confirmed(table, capsys):
    session = ReviewSession(table)
    session.decide(rank_of(session, "b.edf"), "confirmed")
    assert "100 (2-100)" in session.summary_text()
    assert session.summary_text() in run(capsys, "screen", "ward", "--out", table, "--jobs", 1)[1]
