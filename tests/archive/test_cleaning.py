"""The decisions here are made up for the tests, on generated ECGs."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb

import bspm_misplace as bm
from bspm_misplace.archive.cleaning import correcting
from bspm_misplace.archive.cleaning.output import Output
from bspm_misplace.archive.settings import Settings
from bspm_misplace.archive.table.row import COLUMNS_OF_VERSION_2
from bspm_misplace.core import STANDARD_LEADS, notes_of_kind
from bspm_misplace.torso.variants import simulate_variant
from tests.archive.curating import actions, contents, manifest, review, write_stored_ward
from tests.command import refusal, run
from tests.io.containers import data_sets

STORED = Path(__file__).parents[1] / "stored"


def test_each_row_gets_its_action_and_no_source_changes(table, capsys):
    confirmed = [
        f"ward/{name},confirmed," for name in ("b.edf", "deeper/b.edf", "=leg.edf", "c.csv")
    ]
    review(*confirmed, "ward/chest.edf,unsure,")
    before = contents("ward")
    code, text, _ = run(capsys, "clean", table, "--out", "clean")
    assert code == 0 and text.endswith("Actions: 3 keep, 2 corrected, 2 drop.\n")
    assert actions() == {
        "a.hea": "keep", "b.edf": "corrected", "deeper/b.edf": "corrected", "=leg.edf": "drop",
        "c.csv": "keep", "chest.edf": "keep", "lost.hea": "drop",
    }  # fmt: skip
    assert all(row["reason"] for row in manifest().values()) and contents("ward") == before
    paths = {row["path"] for row in manifest().values()} - {""}
    assert len(paths) == 2
    for path in paths:
        ecg = bm.read_ecg(Path("clean", path))
        np.testing.assert_allclose(ecg.stack(), bm.example_ecg().stack(), atol=0.005)
    assert bm.screen("clean", "again.csv").verdicts == {"clear": 2}


def test_likely_swaps_count_as_confirmed_on_request_but_a_review_has_the_last_word(table):
    review("ward/b.edf,rejected,", "ward/a.hea,confirmed,V5-V6")
    assert bm.clean(table, "clean").unreviewed_swaps == 3
    assert list(actions().values()).count("corrected") == 1
    bm.clean(table, "clean", unreviewed="likely")
    found = actions()
    assert [found[name] for name in ("b.edf", "a.hea", "chest.edf", "=leg.edf", "c.csv")] == [
        "keep", "corrected", "corrected", "drop", "keep",
    ]  # fmt: skip
    yielded = {ecg.source: ecg for ecg in bm.cleaned_ecgs(table, unreviewed="likely")}
    assert set(yielded) == {f"ward/{name}" for name in found if found[name] != "drop"}
    assert (yielded["ward/chest.edf"].undone, yielded["ward/b.edf"].undone) == (("V1-V3",), ())
    written = bm.read_ecg(Path("clean", manifest()["chest.edf"]["path"]))
    np.testing.assert_allclose(yielded["ward/chest.edf"].stack(), written.stack(), atol=0.002)


@pytest.mark.parametrize("name", ["long.edf", "long.hea", "long.csv"])
def test_a_long_recording_is_corrected_whole_and_in_pieces(name, tmp_path, monkeypatch):
    """A later piece is too large for steps of 1 µV."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(correcting, "PIECE_SAMPLES", 5000)
    signals = np.tile(data_sets.signals()[1], 16)[:, :15_100]
    signals[6, 12_000] = 40
    bm.write_ecg(bm.ECG(signals, data_sets.FS, STANDARD_LEADS), name)
    expected = bm.undo_fault(bm.read_ecg(name), "RA-LA").signals
    table, lengths, read = bm.screen(name, "table.csv").table, [], Settings.read

    def noting_lengths(*arguments):
        lengths.append((ecg := read(*arguments)).n_samples)
        return ecg

    monkeypatch.setattr(Settings, "read", noting_lengths)
    bm.clean(table, "clean", unreviewed="likely")
    assert max(lengths) == 5300
    record = wfdb.rdrecord(str(Path("clean", manifest()[name]["path"]).with_suffix("")))
    np.testing.assert_allclose(record.p_signal.T, expected, atol=0.006)
    (ecg,) = bm.read_ecgs("clean")
    assert not notes_of_kind(ecg.notes, "file-fault")  # Its checksums hold.
    (ecg,) = bm.cleaned_ecgs(table, unreviewed="likely")
    np.testing.assert_allclose(ecg.signals, expected)


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 5, 4, *range(6, 12)], [*range(6, 12), 0, 1]])
def test_a_corrected_record_keeps_its_sources_leads_in_their_order(order, tmp_path):
    leads = [STANDARD_LEADS[row] for row in order]
    samples = bm.example_ecg("RA-LA").stack(leads).T
    np.savetxt(tmp_path / "a.csv", samples, "%.3f", ",", header=",".join(leads), comments="")
    table = bm.screen(tmp_path / "a.csv", tmp_path / "table.csv", fs=500).table
    bm.clean(table, tmp_path / "clean", unreviewed="likely")
    for ecg in (*bm.read_ecgs(tmp_path / "clean"), *bm.cleaned_ecgs(table, unreviewed="likely")):
        assert list(ecg.leads) == leads
        np.testing.assert_allclose(ecg.signals, bm.example_ecg().stack(leads), atol=0.005)


def test_verdicts_are_dropped_unless_a_review_settles_them(archive, table, capsys):
    bm.write_ecg(bm.ECG(np.zeros((12, 5000)), 500, STANDARD_LEADS), archive / "flat.edf")
    bm.screen(archive, table)
    review("ward/b.edf,confirmed,", "ward/chest.edf,rejected,", "ward/deeper/b.edf,unsure,")
    bm.clean(table, "clean")
    assert actions()["flat.edf"] == "keep"
    assert run(capsys, "clean", table, "--out", "clean", "--drop", "unusable", "likely")[0] == 0
    assert actions() == {
        "a.hea": "keep", "b.edf": "corrected", "deeper/b.edf": "drop", "=leg.edf": "drop",
        "c.csv": "keep", "chest.edf": "keep", "lost.hea": "drop", "flat.edf": "drop",
    }  # fmt: skip
    assert "ward/c.csv" not in [ecg.source for ecg in bm.cleaned_ecgs(table, drop="possible")]
    with pytest.raises(bm.InputError, match="drop takes verdicts"):
        bm.clean(table, "clean", drop=["flat"])


def test_a_swap_that_a_variant_explains_is_undone_only_by_a_review(table):
    frame = pd.read_csv(table, dtype=str).assign(variant="dextrocardia")
    frame[frame["source"] == "ward/b.edf"].to_csv(table, index=False)
    bm.clean(table, "clean", unreviewed="likely")
    assert manifest()["b.edf"]["reason"] == "RA-LA: dextrocardia explains it"
    assert actions() == {"b.edf": "keep"}
    review("ward/b.edf,confirmed,RA-LA")
    assert bm.clean(table, "clean").actions == {"corrected": 1}


def test_a_recognised_variant_is_counted_and_never_corrected(tmp_path, capsys):
    """An older table took it for a likely swap."""
    bm.write_ecg(simulate_variant(bm.example_ecg(), "V4R"), tmp_path / "a.edf")
    table = tmp_path / "table.csv"
    assert re.search(r"\nV4R +1\n", run(capsys, "screen", tmp_path / "a.edf", "--out", table)[1])
    older = pd.read_csv(table, dtype=str)[COLUMNS_OF_VERSION_2].assign(format_version=2)
    assert bm.clean(table, tmp_path / "clean", unreviewed="likely").actions == {"keep": 1}
    older.assign(swaps="V3-V4", probabilities="0.9", verdict="likely").to_csv(table, index=False)
    assert bm.clean(table, tmp_path / "clean", unreviewed="likely").actions == {"keep": 1}
    table.with_suffix(".review.csv").write_text(f"source,decision\n{tmp_path}/a.edf,confirmed")
    assert bm.clean(table, tmp_path / "clean").actions == {"corrected": 1}


def test_a_weak_swap_of_an_older_table_must_still_show_or_be_reviewed_with_a_digest(archive):
    frame = pd.read_csv(STORED / "screening-2.csv", dtype=str)[:1]
    weak = {"status": "misplaced", "swaps": "V5-V6", "probabilities": "0.1", "verdict": "possible"}
    frame.assign(**weak).to_csv("table.csv", index=False)
    review("ward/a.hea,confirmed,")
    assert "no longer shows the V5-V6" in bm.clean("table.csv", "clean").errors[0]
    review(f"ward/a.hea,confirmed,{manifest()['a.hea']['digest']}", header="source,decision,digest")
    assert bm.clean("table.csv", "clean").actions == {"corrected": 1}


@pytest.mark.parametrize("make", [data_sets.hdf5, data_sets.zip_file, data_sets.tar_gz])
def test_ecgs_inside_a_file_are_cleaned_without_the_screenings_options(make, tmp_path):
    table = bm.screen(make(tmp_path), tmp_path / "table.csv", fs=data_sets.FS).table
    assert bm.clean(table, tmp_path / "clean", unreviewed="likely").actions["corrected"] == 2
    assert bm.screen(tmp_path / "clean", tmp_path / "again.csv").faults == {}
    cleaned = list(bm.cleaned_ecgs(table, unreviewed="likely"))
    np.testing.assert_allclose(cleaned[1].lead("I"), -data_sets.signals()[1, 0], atol=0.003)
    assert len(cleaned) == 5 and cleaned[1].record_id == data_sets.second_id(make)


def test_stopped_halfway_it_finishes_without_writing_twice(table, monkeypatch):
    write, written = Output.write, []

    def interrupted_once(output, step):
        written.append(step.row.source)
        if len(written) == 2:
            raise KeyboardInterrupt
        write(output, step)

    monkeypatch.setattr(Output, "write", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        bm.clean(table, "clean", unreviewed="likely")
    assert not Path("clean/manifest.csv").exists()
    assert bm.clean(table, "clean", unreviewed="likely").actions["corrected"] == 3
    assert len(written) == 4 and len(contents("clean")) == 7


def test_a_changed_decision_replaces_its_output_and_other_files_stay(table):
    review("ward/b.edf,confirmed,", "ward/chest.edf,confirmed,")
    bm.clean(table, "clean")
    Path("clean/corrected/mine.hea").write_text("mine")
    review("ward/b.edf,confirmed,V5-V6", "ward/chest.edf,rejected,")
    bm.clean(table, "clean")
    path = Path("clean", manifest()["b.edf"]["path"])
    assert set(Path("clean").rglob("*.hea")) == {path, Path("clean/corrected/mine.hea")}
    assert "V5-V6 undone" in path.read_text()


def test_sources_and_strangers_files_in_the_output_folder_are_refused(table, capsys):
    bm.clean(table, "clean", unreviewed="likely")
    bm.screen("clean", "again.csv")
    assert "where the output goes" in refusal(capsys, "clean", "again.csv", "--out", "clean")
    Path("ward/manifest.csv").write_text("file,label\n")
    assert "no manifest of ours" in refusal(capsys, "clean", table, "--out", "ward")


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("ward/gone.edf,confirmed,RA-LA", "no such source"),
        ("ward/b.edf,confirmed,V1-V9", "fault must be"),
        ("ward/b.edf,yes,", "decision must be"),
        ("ward/a.hea,confirmed,", "name the fault"),
    ],
)
def test_a_wrong_review_gets_one_line_before_anything_is_written(table, capsys, line, said):
    review("ward/chest.edf,confirmed,", line)
    assert said in refusal(capsys, "clean", table, "--out", "clean")
    assert not Path("clean").exists()


def test_a_source_that_has_moved_gets_one_line(table, capsys):
    review("ward/b.edf,confirmed,", "ward/chest.edf,confirmed,")
    Path("ward/b.edf").unlink()
    code, _, said = run(capsys, "clean", table, "--out", "clean")
    assert code == 1 and "ward/b.edf: no such file" in said.splitlines()[-1]
    assert (actions()["b.edf"], actions()["chest.edf"]) == ("error", "corrected")
    Path("ward").rename("moved")
    assert "not found from here" in refusal(capsys, "clean", table, "--out", "clean")


@pytest.mark.parametrize(
    ("table", "reviews", "earlier"), [(1, 2, 1), (2, 2, 1), (3, 3, 2)], ids="123"
)
def test_each_stored_table_is_cleaned_into_its_stored_manifest(archive, table, reviews, earlier):
    if table == 3:
        write_stored_ward(archive)
    shutil.copy(STORED / f"screening-{table}.csv", "table.csv")
    shutil.copy(STORED / f"screening-{reviews}.review.csv", "table.review.csv")
    Path("clean").mkdir()
    shutil.copy(STORED / f"manifest-{earlier}.csv", "clean/manifest.csv")
    stored = manifest()
    assert bm.clean("table.csv", "clean").actions["corrected"] == 1
    for source, row in manifest().items():
        changed = dict(stored[source].items() - row.items())
        # A record's name depends on the rate and unit, which only the second table was given.
        assert changed.keys() - {"format_version"} <= ({"path"} if table == 2 else set())


def test_a_stack_whose_ecgs_have_changed_places_is_not_corrected(tmp_path):
    table = bm.screen(data_sets.npz(tmp_path), tmp_path / "table.csv").table
    np.savez(
        tmp_path / "set.npz", X=data_sets.signals()[::-1], ecg_id=data_sets.ids()[::-1], fs=100
    )
    cleaning = bm.clean(table, tmp_path / "clean", unreviewed="likely")
    assert cleaning.actions["corrected"] == 0 and "its id is now 703" in cleaning.failures[0]
