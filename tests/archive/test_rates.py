"""Tables of patients: joining them to the ECGs, and rates by their columns."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, binomtest

import bspm_misplace as bm
from bspm_misplace.archive import Rate
from bspm_misplace.archive.rate_plots import FUNNEL_CAPTION, LINE_CAPTION, chance_limit, rate_plot
from tests.command import refusal, run
from tests.io.archives import ptbxl_folder
from tests.io.containers import data_sets

SCREEN = ["screen", "set.npz", "--out", "table.csv", "--patients", "visits.csv"]


@pytest.fixture(autouse=True)
def stack(tmp_path, monkeypatch):
    """Numbers 2 and 4 are swapped, and the last has a flat V5. Their ids are 700 to 704."""
    monkeypatch.chdir(tmp_path)
    signals = data_sets.signals().copy()
    signals[4, 10] = 0
    np.savez("set.npz", X=signals, fs=data_sets.FS, ecg_id=data_sets.ids())


def visits(*lines):
    Path("visits.csv").write_text("\n".join(lines), encoding="utf-8")


def test_a_table_of_sources_and_groups_is_enough_also_on_a_later_run(capsys):
    bm.screen("set.npz", "table.csv")
    visits("source,Nurse", "set.npz#1,=N10", "set.npz#2,=N10", "set.npz#4,=N2", "set.npz#5,=N10")
    code, text, _ = run(capsys, *SCREEN, "--by", "nurse", "--html", "overview.html")
    rates = pd.read_csv("table.rates.csv")
    assert rates[["by", "value", "ecgs", "swaps", "high", "bad_leads"]].values.tolist() == [
        ["nurse", "'=N2", 1, 1, 0, 0], ["nurse", "'=N10", 3, 1, 0, 1],
        ["nurse", "(none)", 1, 0, 0, 0],
    ]  # fmt: skip
    interval = rates.loc[1, ["swaps_ci_low", "swaps_ci_high"]].tolist()
    assert interval == pytest.approx(binomtest(1, 3).proportion_ci(), abs=1e-5)
    page = Path("overview.html").read_text(encoding="utf-8")
    assert code == 0 and FUNNEL_CAPTION in page and "<svg" in page
    assert all("Patients and machines differ" in said for said in (text, page))


def test_months_and_years_come_from_the_dates():
    dates = ["30.12.2023", "2.1.2024", "31.1.2024", "1.3.2024", ""]
    visits("record_id;date", *(f"{700 + at};{date}" for at, date in enumerate(dates)))
    rates = bm.screen("set.npz", "table.csv", patients="visits.csv", by=["month", "year"]).rates
    assert [(rate.value, rate.ecgs, rate.swaps) for rate in rates] == [
        ("2023-12", 1, 0), ("2024-01", 2, 1), ("2024-03", 1, 1), ("(none)", 1, 0),
        ("2023", 1, 0), ("2024", 3, 2), ("(none)", 1, 0),
    ]  # fmt: skip
    assert rate_plot(rates[:4])[1] == rate_plot(rates[4:])[1] == LINE_CAPTION


@pytest.mark.parametrize(
    ("lines", "by", "said"),
    [
        (["source,ward", "set.npz#1,A"], "nurse", "one of source, ward"),
        (["source,ward", "set.npz#1,A"], "month", "no column named date"),
        (["record_id,ward", "1,A"], "ward", "none of its ids"),
        (["ward", "A"], "ward", "source or record_id"),
    ],
)
def test_a_table_that_cannot_serve_is_refused_before_any_work(lines, by, said, capsys):
    visits(*lines)
    assert said in refusal(capsys, *SCREEN, "--by", by)
    assert "--patients" in refusal(capsys, *SCREEN[:-2], "--by", by)
    assert not Path("table.csv").exists()


def test_a_misspelt_column_of_patients_is_named(capsys):
    visits("source,patinet,patient_age,date", "set.npz#1,7,60,2024-01-01")
    assert "'patinet': rename it" in refusal(capsys, *SCREEN)
    assert "'patinet', so no previous ECG is used" in run(capsys, *SCREEN, "--by", "year")[1]
    visits("source,patient_age,date", "set.npz#1,60,2024-01-01")
    assert "Warning" not in run(capsys, *SCREEN, "--by", "year")[1]


def test_ptbxls_table_beside_other_files_is_passed_over(tmp_path):
    table = ptbxl_folder(tmp_path / "ptbxl", 3) / "ptbxl_database.csv"
    Path("converted").mkdir()
    for file in (table, Path("set.npz")):
        file.rename(Path("converted", file.name))
    assert bm.screen("converted", "table.csv").n_rows == 5


def test_a_table_numbered_from_0_is_noticed(capsys):
    visits("source,patient,date", *(f"set.npz#{n},7,2024-01-1{n}" for n in range(5)))
    text = run(capsys, *SCREEN)[1]
    assert "match no ECG: 1: line 2 (set.npz#0)" in text and "counted from 1" in text


def test_only_previous_ecgs_that_were_used_are_counted():
    signals = data_sets.signals()[[0, 0, 2, 2]]
    signals[2] = 0
    np.savez("set.npz", X=signals, fs=data_sets.FS, ecg_id=[1, 2, 3, 4])
    rows = ["001,A,2023-01-01", "2,A,2024-01-01", "3,B,2023-01-01", "4,B,2024-01-01", "9,B,"]
    visits("record_id,patient,date", *rows)
    screening = bm.screen("set.npz", "table.csv", patients="visits.csv")
    assert (screening.with_previous, screening.previous_set_aside) == (1, 1)
    assert screening.unmatched == ["line 6 (9)"]


def test_a_wfdb_record_goes_by_its_name_unless_two_have_it():
    for name in ("one/a", "one/b", "one/c", "two/c"):
        bm.write_ecg(bm.example_ecg(), f"ward/{name}.hea")
    visits("record_id,patient,date", "a,7,2023-01-01", "b,7,2024-01-01", "c,7,2025-01-01")
    screening = bm.screen("ward", "table.csv", patients="visits.csv")
    found = [(row.record_id, row.previous) for row in bm.read_screening("table.csv")]
    assert found == [("a", ""), ("b", "ward/one/a.hea"), ("c", ""), ("c", "")]
    assert screening.unmatched == ["line 4 (2 ECGs have the id c)"]


@pytest.mark.parametrize(("size", "share"), [(400, 0.05), (3000, 0.01)])
def test_the_funnel_holds_the_groups_that_it_says(size, share):
    low, high = (size * chance_limit(q, np.array([size]), share)[0] for q in (0.025, 0.975))
    inside = binom.cdf(high, size, share) - binom.cdf(low, size, share)
    assert inside == pytest.approx(0.95, abs=0.015)


def test_the_funnel_names_only_a_group_that_stands_out_whatever_its_name():
    rates = [Rate("ward", f"usual {n}", 1000, swaps=20) for n in range(20)]
    drawing, _ = rate_plot([*rates, Rate("ward", "<b>$病棟$", 300, swaps=30)])
    texts = list(ElementTree.fromstring(drawing.replace("xlink:", "")).itertext())
    assert "<b>$病棟$" in texts and "usual" not in drawing
