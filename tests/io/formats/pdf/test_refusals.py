"""A PDF that cannot be read gets one line, and none of its text is repeated."""

import io
import subprocess
import sys
import zlib

import numpy as np
import pytest
from PIL import Image
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas

import bspm_misplace as bm
from bspm_misplace.io.guards import pdf_streams
from experiments.evaluate.printouts.libraries import with_reportlab
from experiments.evaluate.printouts.sheets import PATIENT, Style
from tests.command import refusal, run
from tests.synthetic import resampled

SMALL = resampled(bm.example_ecg(), 100)
PLAIN = Style(strips=("II",), grid="coarse")


def letter(picture=False, **options):
    file = io.BytesIO()
    canvas = Canvas(file, **options)
    if picture:
        canvas.drawImage(ImageReader(Image.new("L", (40, 40))), 20, 20, 550, 700)
    for row, line in enumerate([*PATIENT, "I", "II", "V1", "saw Q waves in III"]):
        canvas.drawString(50, 800 - 20 * row, line)
    canvas.line(50, 600, 500, 600)
    canvas.save()
    return file.getvalue()


def by_hand(content, pages=1, forms=()):
    """Every page has this content. Form N may be drawn as /FN, counting from 0."""

    def stream(data, entries=b""):
        data = zlib.compress(data, 1)
        return b"<<%s/Filter/FlateDecode/Length %d>>stream\n%s\nendstream" % (
            entries,
            len(data),
            data,
        )

    names = b"".join(b"/F%d %d 0 R" % (n, 4 + n) for n in range(len(forms)))
    resources = b"/Resources<</XObject<<%s>>>>" % names
    kids = b" ".join(b"%d 0 R" % (4 + len(forms) + n) for n in range(pages))
    objects = [
        b"<</Type/Catalog/Pages 2 0 R>>",
        b"<</Type/Pages/Count %d/Kids[%s]>>" % (pages, kids),
        stream(content),
        *(stream(form, b"/Subtype/Form/BBox[0 0 842 595]" + resources) for form in forms),
        *[b"<</Type/Page/Parent 2 0 R/MediaBox[0 0 842 595]/Contents 3 0 R%s>>" % resources]
        * pages,
    ]
    body = b"".join(b"%d 0 obj\n%s\nendobj\n" % (n + 1, one) for n, one in enumerate(objects))
    return b"%PDF-1.4\n" + body + b"trailer<</Root 1 0 R>>\n%%EOF"


BAD = {
    "holds no ECG": letter,
    "scan or a photo.*digitiser": lambda: letter(picture=True),
    "needs a password": lambda: letter(encrypt="secret"),
    "cut off": lambda: with_reportlab(SMALL, PLAIN)[:9000],
    "cannot be opened": lambda: b"%PDF-1.4\nnothing\n%%EOF",
    "lead names but no vector trace": lambda: with_reportlab(SMALL, Style(strokes="filled")),
    "limit of 50 pages": lambda: by_hand(b"", pages=pdf_streams.PAGES + 1),
    "limit of 1,000,000 path segments": lambda: by_hand(b"0 0 m" + b" 1 1 l" * 1_000_001 + b" S"),
    "path segments": lambda: by_hand(
        b"/F0 Do", forms=[*(b"/F%d Do\n" % n * 40 for n in (1, 2, 3, 4)), b"0 0 m 9 9 l S"]
    ),
    "limit of 64 MiB": lambda: by_hand(bytes(pdf_streams.UNPACKED_BYTES + 1)),
}


@pytest.mark.parametrize("words", BAD)
def test_a_bad_pdf_gets_one_line(tmp_path, capsys, words):
    (tmp_path / "bad.pdf").write_bytes(BAD[words]())
    with pytest.raises(bm.ReadError, match=words):
        bm.read_ecg(tmp_path / "bad.pdf")
    assert "Zzyzx" not in refusal(capsys, "check", tmp_path / "bad.pdf")


@pytest.mark.parametrize("content", [b"/F0 Do", b"0 0 m 1e30 5 l 99999999999 -7 l S", b"q " * 5000])
def test_odd_drawings_hold_no_ecg(tmp_path, content):
    (tmp_path / "odd.pdf").write_bytes(by_hand(content, forms=[b"0 0 m 50 50 l S /F0 Do"]))
    with pytest.raises(bm.ReadError, match="holds no ECG"):
        bm.read_ecg(tmp_path / "odd.pdf")


def test_cut_and_corrupted_pdfs_give_a_report_or_one_line(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "reportlab.rl_config.pageCompression", 0
    )  # So that damage hits the drawing.
    whole, rng = np.frombuffer(with_reportlab(SMALL, PLAIN), np.uint8), np.random.default_rng(0)
    path, n_read = tmp_path / "damaged.pdf", 0
    for trial in range(45):
        data = whole.copy()
        places = rng.integers(len(data), size=rng.choice([3, 30, 300]))
        data[places] = rng.choice(list(b"0123456789 .-mlcSqQ\n\0\xff"), len(places))
        if trial % 3 == 0:
            first, stop = np.sort(rng.integers(len(data), size=2))
            data = np.delete(data, slice(first, stop if trial % 2 else None))
        path.write_bytes(data.tobytes())
        try:
            said = " ".join(bm.check(bm.read_ecg(path)).notes)
            n_read += 1
        except bm.ReadError as error:
            said = str(error)
        assert "\n" not in said and "Zzyzx" not in said and "48151623" not in said
    assert 5 < n_read < 45


def test_screen_gives_a_pdf_its_row_and_no_name(tmp_path, capsys):
    (folder := tmp_path / "in").mkdir()
    (folder / "ecg.pdf").write_bytes(with_reportlab(bm.example_ecg("RA-LA"), PLAIN))
    (folder / "locked.pdf").write_bytes(letter(encrypt="secret"))
    _, out, err = run(capsys, "screen", folder, "--out", tmp_path / "table.csv", "--jobs", 1)
    table = (tmp_path / "table.csv").read_text(encoding="utf-8")
    assert "RA-LA" in table and "PDF printout" in table and "password" in table
    assert "Zzyzx" not in table + out + err


def test_the_pdf_library_is_imported_only_for_a_pdf(tmp_path):
    (tmp_path / "ecg.pdf").write_bytes(with_reportlab(SMALL, PLAIN))
    bm.write_ecg(SMALL, tmp_path / "ecg.csv")
    script = (
        "import sys, bspm_misplace as bm\n"
        "for name in ('ecg.csv', 'ecg.pdf'):\n"
        "    bm.check(bm.read_ecg(name))\n"
        "    print('pypdfium2' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert printed.split() == ["False", "True"]
