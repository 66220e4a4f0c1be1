"""A PDF is read as a viewer shows it, and leads of different times or people are never joined."""

import io

import numpy as np
import pypdfium2
import pytest
from matplotlib.figure import Figure

import bspm_misplace as bm
from bspm_misplace.core import STANDARD_LEADS, notes_of_kind
from experiments.evaluate.printouts import libraries
from experiments.evaluate.printouts.round_trips import likeness
from experiments.evaluate.printouts.sheets import Style, sheets

ECG = bm.example_ecg()


def stretch(ecg, lead):
    present = np.flatnonzero(~np.isnan(ecg.lead(lead)))
    return present[0], present[-1] + 1


def assert_same_leads(read, recorded, shift=None):
    """Each lead is the recorded one over its stretch, within a few samples and at its size."""
    for lead in read.leads:
        first, stop = stretch(read, lead)
        samples = read.lead(lead)[first + 10 : min(stop, 5000) - 10]
        start = first + 10 + (shift or {}).get(lead, 0)
        true = [recorded.lead(lead)[start + lag :][: len(samples)] for lag in range(-4, 5)]
        assert max(np.corrcoef(samples, one)[0, 1] for one in true) > 0.98, lead
        assert samples.std() == pytest.approx(true[4].std(), rel=0.05), lead


def ptbxl(data, number):
    return bm.read_ecg(data / "ptbxl" / "records500" / "00000" / f"{number:05d}_hr.hea")


@pytest.mark.parametrize(
    ("name", "record", "n_leads", "said", "unsaid"),
    [
        ("fitted_to_180mm", 3, 12, "15.625 mm/s and 6.25 mm/mV", "disagrees"),
        ("gain_mV_per_mm", 3, 12, "5 mm/mV", "assumed"),
        ("grid_1mV_squares", 3, 12, "the numbers on its axes", "assumed"),
        ("labels_aligned", 4, 12, "3×4", "left out"),
        ("labels_drift", 4, 12, "3×4", "left out"),
        ("name_V1_twice", 3, 10, "Two different traces are named V1", "repeats"),
        ("pdf_clipped_short_strokes", 3, 12, "3×4", "left out"),
        ("pdf_cropped_to_lower_ecg", 3, 12, "3×4", "left out"),
        ("stretched_no_grid", 3, 12, "the time is in doubt", "left out"),
        ("subplots_6x2", 3, 12, "the numbers on its axes", "assumed"),
        ("subplots_leads_lost", 3, 12, "12×1", "left out"),
    ],
)
def test_the_samples(data, name, record, n_leads, said, unsaid):
    read = bm.read_ecg(data / "more-cases" / f"{name}.pdf")
    assert (len(read.leads), round(read.duration)) == (n_leads, 10)
    assert_same_leads(read, ptbxl(data, record))
    assert said in " ".join(read.notes)
    assert unsaid not in " ".join(read.notes)


def test_of_two_ecgs_on_a_page_the_upper_is_read(data):
    read = bm.read_ecg(data / "more-cases" / "pdf_two_ecgs_one_page.pdf")
    assert_same_leads(read, bm.apply_fault(ptbxl(data, 6), "RA-LA"))
    assert len(read.leads) == 12
    assert "Page 1 has more than one ECG: only the first is read." in read.notes


def test_a_name_goes_with_the_trace_that_starts_at_it(data):
    read = bm.read_ecg(data / "more-cases" / "overlapping_columns.pdf")
    assert len(read.leads) == 12
    assert_same_leads(read, ptbxl(data, 3), dict.fromkeys(STANDARD_LEADS[6:], 1250))


def test_the_four_columns_of_ecgtizer_are_equally_long(data):
    read = bm.read_ecg(data / "printouts" / "ecgtizer_3x4_1r.pdf")
    starts = [stretch(read, lead)[0] for lead in ("I", "aVR", "V1", "V4")]
    assert starts == pytest.approx([0, 1244, 2484, 3724], abs=2)


@pytest.mark.parametrize("strokes", ["path", "row"])
@pytest.mark.parametrize("drift", [0.9, 1.13])
def test_columns_are_not_cut_at_names_that_drift(printed, monkeypatch, strokes, drift):
    style = Style(strokes=strokes)
    (sheet,) = sheets(ECG, style)
    names = [text for text in sheet.texts if text.words in STANDARD_LEADS]
    left = min(text.x for text in names)
    sheet.texts[:] = [
        text._replace(x=left + drift * (text.x - left)) if text in names else text
        for text in sheet.texts
    ]
    monkeypatch.setattr(libraries, "sheets", lambda *_: [sheet])
    assert likeness(printed(ECG, style), ECG, style).correlation > 0.99


def two_on_a_page(step):
    """Our ECG, and the same with RA-LA, one ``step`` of a page's width or height away."""
    both = pypdfium2.PdfDocument.new()
    sources = [
        pypdfium2.PdfDocument(libraries.with_reportlab(ecg, Style(strips=("II",), grid="none")))
        for ecg in (ECG, bm.apply_fault(ECG, "RA-LA"))
    ]
    size = np.array(sources[0][0].get_size())
    page = both.new_page(*(size * (1 + np.abs(step))))
    corner = size * np.maximum(np.negative(step), 0)
    for number, source in enumerate(sources):
        form = source.page_as_xobject(0, both).as_pageobject()
        form.transform(pypdfium2.PdfMatrix().translate(*(corner + number * size * step)))
        page.insert_obj(form)
    page.gen_content()
    return both, page, size


@pytest.mark.parametrize("step", [(0, -1), (1, 0)])
def test_two_ecgs_on_a_page_are_not_joined(tmp_path, step):
    both, page, size = two_on_a_page(step)
    both.save(tmp_path / "two.pdf")
    read = bm.read_ecg(tmp_path / "two.pdf")
    assert len(read.leads) == 12
    assert_same_leads(read, ECG)
    assert "more than one ECG" in " ".join(read.notes)

    corner = size * np.maximum(step, 0)
    page.set_cropbox(*corner, *(corner + size))
    both.save(tmp_path / "cropped.pdf")
    read = bm.read_ecg(tmp_path / "cropped.pdf")
    assert_same_leads(read, bm.apply_fault(ECG, "RA-LA"))
    assert len(read.notes) == 1


@pytest.mark.parametrize("settings", ["1 mV/5 mm", "0.2 mV/mm", "2 mV/cm", "1 mV = 5 mm"])
def test_a_gain_in_millivolts_for_a_length(printed, settings):
    style = Style(gain=5, pulse="none", settings=f"25 mm/s, {settings}")
    assert likeness(printed(ECG, style), ECG, style).size_error < 0.01


@pytest.mark.parametrize(("per_second", "per_mv", "shared"), [(1, 1, False), (1000, 1000, True)])
@pytest.mark.parametrize("seed", [0, 1])
def test_a_plot_is_read_by_its_axes(tmp_path, per_second, per_mv, shared, seed):
    ecg = bm.example_ecg(seed=seed)
    figure, file = Figure(figsize=(12, 14), layout="tight"), io.BytesIO()
    for panel, lead in zip(figure.subplots(6, 2, sharex=shared).flat, STANDARD_LEADS, strict=True):
        panel.plot(per_second * np.arange(ecg.n_samples) / ecg.fs, per_mv * ecg.lead(lead))
        panel.set_title(lead, loc="left")
    figure.supxlabel("Time (s)" if per_second == 1 else "Time (ms)")
    figure.savefig(file, format="pdf")
    (tmp_path / "plot.pdf").write_bytes(file.getvalue())
    read = bm.read_ecg(tmp_path / "plot.pdf")
    assert (len(read.leads), round(read.duration, 1)) == (12, 10)
    assert_same_leads(read, ecg)
    assert bool(notes_of_kind(read.notes, "unit-in-doubt")) == (per_mv > 1)
