"""A screening table is its user's too."""

import csv
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import bspm_misplace as bm
from bspm_misplace.archive import screening
from bspm_misplace.archive.settings import Settings
from bspm_misplace.archive.summary import screening_text
from bspm_misplace.archive.table import COLUMNS
from tests.archive.curating import write_stored_ward

STORED = Path(__file__).parents[1] / "stored"
SAVED_AGAIN = {
    "pandas": {},
    "pandas with its index": {"index": True},
    "R": {"na_rep": "NA", "quoting": csv.QUOTE_NONNUMERIC},
    "Excel in English": {"encoding": "utf-8-sig", "lineterminator": "\r\n"},
    "Excel in German": {"sep": ";", "decimal": ",", "encoding": "cp1252", "lineterminator": "\r\n"},
    "Excel as Unicode text": {"sep": "\t", "encoding": "utf-16"},
    "Excel on an old Mac": {"lineterminator": "\r", "quoting": csv.QUOTE_ALL},
}


def rows_by_source(table):
    return {row.source: row for row in bm.read_screening(table)}


@pytest.mark.parametrize("has_last_break", [True, False])
@pytest.mark.parametrize("saved_by", SAVED_AGAIN)
def test_saved_again_sorted_and_widened_it_reads_and_resumes(archive, saved_by, has_last_break):
    bm.screen(archive, "table.csv")
    original, options = rows_by_source("table.csv"), {"index": False} | SAVED_AGAIN[saved_by]
    frame = pd.read_csv("table.csv").sort_values("status")
    own = ["Müller", "two\nlines", 'a "quote"; and, more', "last"]
    frame.insert(2, "Seen by", own)
    text = frame.to_csv(**options)
    encoding = options.get("encoding", "utf-8")
    Path("table.csv").write_bytes((text if has_last_break else text.rstrip()).encode(encoding))
    assert rows_by_source("table.csv") == original

    shutil.copy(archive / "deeper" / "b.edf", archive / "new.edf")
    assert bm.screen(archive, "table.csv").resumed == 4
    new = replace(original["ward/deeper/b.edf"], source="ward/new.edf")
    assert rows_by_source("table.csv") == original | {new.source: new}
    again = pd.read_csv("table.csv", sep=options.get("sep", ","), encoding=encoding)
    assert again["Seen by"].fillna("").tolist() == [*own, ""]


def test_a_table_cut_anywhere_is_finished_the_same(archive):
    bm.screen(archive, "whole.csv")
    whole = Path("whole.csv").read_bytes()
    header, first_row = (len(line) for line in whole.splitlines(keepends=True)[:2])
    ends = [0, 9, header - 1, header, *range(header + 1, header + first_row, 11), len(whole) - 1]
    for length in ends:
        Path("cut.csv").write_bytes(whole[:length])
        bm.screen(archive, "cut.csv")
        assert Path("cut.csv").read_bytes() == whole, length


def test_a_damaged_line_is_named(archive):
    bm.screen(archive, "table.csv")
    Path("table.csv").write_text(Path("table.csv").read_text().replace(",misplaced,", ",odd,", 1))
    with pytest.raises(bm.ReadError, match="line 3 is damaged"):
        rows_by_source("table.csv")


def test_a_table_that_is_saved_during_the_run_is_not_cut_into(archive, monkeypatch):
    bm.screen(archive / "a.hea", "table.csv")
    rows_for = screening.rows_for

    def saving_meanwhile(settings, tasks):
        pd.read_csv("table.csv").assign(mine="kept").to_csv("table.csv", index=False)
        return rows_for(settings, tasks)

    monkeypatch.setattr(screening, "rows_for", saving_meanwhile)
    with pytest.raises(bm.WriteError, match="another program changed"):
        bm.screen(archive, "table.csv")
    assert pd.read_csv("table.csv")["mine"].tolist() == ["kept"]


@pytest.mark.parametrize("version", [1, 2, 3])
def test_each_stored_version_opens(version):
    rows = rows_by_source(STORED / f"screening-{version}.csv")
    swapped = rows["ward/deeper/b.edf"]
    assert (swapped.swaps, swapped.verdict, swapped.format_version) == ("LA-LL", "likely", version)
    assert (rows["ward/a.hea"].verdict, rows["ward/c.csv"].verdict) == ("clear", "possible")
    assert rows["ward/lost.hea"].error and rows["ward/c.csv"].v2_ics == 2


def test_version_1_is_resumed_with_its_rows_and_columns_and_says_so(archive):
    old = pd.read_csv(STORED / "screening-1.csv", dtype=str).assign(notes="mine", seen="yes")
    old.to_csv("table.csv", index=False)
    before = Path("table.csv").read_bytes()
    assert bm.screen(archive, "table.csv").resumed == 4
    assert Path("table.csv").read_bytes() == before

    bm.write_ecg(bm.example_ecg("RA-LA"), archive / "new.edf")
    assert "earlier release's weights: 4" in screening_text(bm.screen(archive, "table.csv"))
    new = pd.read_csv("table.csv", dtype=str)
    assert set(new.columns) == {*COLUMNS, "seen"}
    assert new[old.columns][:4].fillna("").values.tolist() == old.fillna("").values.tolist()
    assert new["verdict"].tolist() == ["clear", "possible", "likely", "unusable", "likely"]
    assert bm.screen(archive, "table.csv").resumed == 5


@pytest.mark.parametrize("version", [2, 3])
def test_later_stored_versions_are_resumed_and_cleaned(archive, version, monkeypatch):
    shutil.copy(STORED / f"screening-{version}.csv", "table.csv")
    if version == 3:  # As the release that stored it, whose weights were other ones.
        write_stored_ward(archive)
        monkeypatch.setattr(
            Settings, "as_cell", lambda _: rows_by_source("table.csv")["ward/a.hea"].settings
        )
    before = rows_by_source("table.csv")
    bm.write_ecg(bm.example_ecg("RA-LA"), archive / "new.edf")
    assert bm.screen(archive, "table.csv").resumed == 4
    after = rows_by_source("table.csv")
    assert after.pop("ward/new.edf").digest and after == before
    assert bm.clean("table.csv", "clean", unreviewed="likely").actions["corrected"] == 2


def test_probabilities_and_the_change_of_height_are_numbers_to_pandas(archive):
    Path("visits.csv").write_text(
        "source,patient,date\nward/a.hea,7,2023-01-09\nward/c.csv,7,2024-05-01"
    )
    frame = pd.read_csv(bm.screen(archive, "table.csv", patients="visits.csv").table)
    assert frame["swap_probability"].round().tolist()[:3] == [0, 0, 1]
    assert frame[frame["high"]]["source"].tolist() == ["ward/c.csv"]
    change = bm.check(bm.read_ecg("ward/c.csv"), bm.read_ecg("ward/a.hea")).height_change
    assert frame["v1_change_mm"].dropna().tolist() == [change["V1"].rise_mm]


def test_a_newer_version_is_refused(tmp_path):
    newer = (STORED / "screening-1.csv").read_bytes().replace(b",1\n", b",4\n")
    (tmp_path / "table.csv").write_bytes(newer)
    with pytest.raises(bm.ReadError, match="upgrade"):
        rows_by_source(tmp_path / "table.csv")


def test_the_cases(data):
    counts = [len(rows_by_source(table)) for table in (data / "cases").glob("screening_*.csv")]
    assert counts == [4, 4, 4]
