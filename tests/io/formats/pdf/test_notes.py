"""Whatever is assumed, or disagrees, is said."""

import io

import numpy as np
import pypdfium2
import pytest
from matplotlib.figure import Figure

import bspm_misplace as bm
from bspm_misplace.beats.printout import find_printout
from bspm_misplace.core import STANDARD_LEADS
from experiments.evaluate.printouts.libraries import with_reportlab
from experiments.evaluate.printouts.round_trips import likeness
from experiments.evaluate.printouts.sheets import Style

ECG = bm.example_ecg()


def test_cues_that_agree_give_one_note(printed):
    assert printed(ECG, Style(strips=("II",))).notes == (
        "Read from a PDF printout, laid out as 3×4 with a rhythm strip of II, at 25 mm/s and "
        "10 mm/mV (from the calibration pulse, the grid, the printed settings).",
    )


@pytest.mark.parametrize(
    ("style", "words"),
    [
        (Style(gain=5, settings="25 mm/s 10 mm/mV"), "disagrees with the printed 10 mm/mV"),
        (Style(gain=5, settings="25 mm/s 10 mm/mV", grid="none"), "the pulse is used"),
        (Style(shrink=0.8), "scaled to 80 % across"),
        (Style(settings=""), "25 mm/s is assumed"),
        (Style(6, 2, speed=50, settings=""), "the pulse's width gives 50 mm/s"),
        (Style(settings="25 mm/s", pulse="none"), "10 mm/mV is assumed"),
        (Style(outlined=True), "assumed from the usual layout"),
        (Style(strips=("V5",), strip_labels=False), "it repeats V5"),
        (Style(6, 2, median_beats=True), "Traces left out on page 1: 6"),
    ],
)
def test_a_doubt_is_noted_and_the_leads_are_right(printed, style, words):
    read = printed(ECG, style)
    assert words in " ".join(read.notes)
    assert likeness(read, ECG, style).size_error < 0.01


def test_the_report_gives_the_layout_once_and_keeps_the_order_of_the_strips(printed):
    read = printed(ECG, Style(strips=("V5", "II", "V1"), grid="none"))
    assert " ".join(bm.check(read).notes).count("3×4") == 1
    assert find_printout(read).strips == ("V5", "II", "V1")


def test_a_pulse_too_wide_for_the_printed_speed_is_noted(printed):
    read = printed(ECG, Style(6, 2, speed=50, settings="25 mm/s 10 mm/mV"))
    assert "disagrees with the printed 25 mm/s" in " ".join(read.notes)


def test_of_two_ecgs_the_first_is_read_and_a_note_says_so(tmp_path):
    both = pypdfium2.PdfDocument.new()
    for ecg in (ECG, bm.apply_fault(ECG, "RA-LA")):
        both.import_pages(pypdfium2.PdfDocument(with_reportlab(ecg, Style(grid="none"))))
    both.save(tmp_path / "two.pdf")
    read = bm.read_ecg(tmp_path / "two.pdf")
    assert "Of the PDF's 2 pages, only page 1 is read." in read.notes
    assert likeness(read, ECG, Style()).correlation > 0.999


@pytest.mark.parametrize("naming", ["set_title", "set_ylabel", "legend"])
def test_a_plot_with_a_panel_for_each_lead_keeps_its_names(tmp_path, naming):
    figure, file = Figure(figsize=(22, 12)), io.BytesIO()
    panels = figure.subplots(6, 2, sharey=True).T.flat
    for panel, lead in zip(panels, STANDARD_LEADS, strict=True):
        panel.plot(ECG.lead(lead), label=lead)
        panel.legend(loc="upper right") if naming == "legend" else getattr(panel, naming)(lead)
    figure.savefig(file, format="pdf")
    (tmp_path / "plot.pdf").write_bytes(file.getvalue())
    read = bm.read_ecg(tmp_path / "plot.pdf")
    times = np.linspace(0, read.n_samples - 1, ECG.n_samples)
    for lead in STANDARD_LEADS:
        stretched = np.interp(times, np.arange(read.n_samples), read.lead(lead))
        assert np.corrcoef(stretched, ECG.lead(lead))[0, 1] > 0.95, lead
        assert np.ptp(stretched) == pytest.approx(np.ptp(ECG.lead(lead)), rel=0.1), lead
    assert "its time is unknown" in " ".join(read.notes)
