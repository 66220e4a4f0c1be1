"""One reader serves layouts, patients, reviews and screening tables."""

from io import BytesIO

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from bspm_misplace.core import ReadError
from bspm_misplace.io.user_tables import Dialect, Sheet, escape_cell, numbered_rows, unescape_cell

PLAIN = "patient,source\n#12,a.hea\n7,b b.hea\n"
SAVED_AGAIN = {
    "plain": PLAIN.encode(),
    "spaces": b'Patient , Source\n#12 , a.hea \n   \n7, "b b.hea" \n',
    "a spreadsheet's": "sep=;\r\n".encode("utf-16")
    + PLAIN.replace(",", ";").replace("\n", "\r\n;\r\n").encode("utf-16-le"),
    "remarks": b'Ward 3\npatient,source\n# a 5" gap,"really\n#12,a.hea\n#todo\n7,b b.hea\n\x1a',
    "two tables joined": b"patient\tsource\r#12\ta.hea\rpatient\tsource\r7\tb b.hea",
}


@pytest.mark.parametrize("content", SAVED_AGAIN.values(), ids=SAVED_AGAIN)
def test_every_dialect_gives_the_same_rows(content, tmp_path):
    (tmp_path / "t.csv").write_bytes(content)
    rows = numbered_rows(tmp_path / "t.csv", {"file": ["source"], "patient": ["patient"]})
    assert [(row["patient"], row["file"]) for _, row in rows] == [
        ("#12", "a.hea"),
        ("7", "b b.hea"),
    ]


def test_an_open_quote_and_an_absent_column_are_named(tmp_path):
    (tmp_path / "t.csv").write_text('patient,source\n1,a.hea\n2,"b.hea\n3,c.hea\n')
    with pytest.raises(ReadError, match="line 3 has a quote"):
        numbered_rows(tmp_path / "t.csv", ["patient", "source"])
    with pytest.raises(ReadError, match="no column named date"):
        numbered_rows(tmp_path / "t.csv", ["patient", "date"])


@given(st.text("=+-@'\"# ,\t\n\u200cNA1").map(lambda text: text.rstrip(" \t\n")))
@example("NA")
@example("'")
@example("one\n# two")
def test_a_cell_is_no_formula_and_comes_back_as_it_was(text):
    cell = escape_cell(text)
    assert not cell.lstrip().startswith(tuple("=+-@"))
    table = Dialect().encode([["id", "comment"], ["1", cell]])
    ((_, read),) = Sheet(BytesIO(table), ["comment"])
    assert unescape_cell(read) == text
