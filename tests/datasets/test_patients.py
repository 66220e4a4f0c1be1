import pytest

from bspm_misplace.core import ReadError
from bspm_misplace.datasets.patients import key, read_visits
from tests.io import makers
from tests.io.archives import ptbxl_folder
from tests.io.checks import UV


def previous_recordings(table):
    return read_visits(table).previous


@pytest.fixture
def table(tmp_path):
    makers.wfdb(tmp_path / "a", UV)
    (tmp_path / "b.xml").touch()
    (tmp_path / "c.xml").touch()

    def write(dates, sources=("b.xml", "a.dat", "gone.xml"), header="File;Patient ID;Date"):
        rows = [
            f"{source};{makers.NUMBER};{date}" for source, date in zip(sources, dates, strict=True)
        ]
        text = "\n".join(["Visits", header, *rows, "c.xml;other;"])
        (tmp_path / "visits.csv").write_text(text, encoding="utf-16")
        return tmp_path / "visits.csv"

    return write


@pytest.mark.parametrize(
    "dates",
    [
        ("2024-03-01", "2024-01-03T10:00:00+01:00", "2024-02-01"),
        ("01.03.2024", "03.01.2024", "01.02.2024"),
        ("01/03/2024", "03/01/2024", "13/02/2024"),
        ("3/1/24", "1/3/24", "2/13/24"),
        ("Mar 1, 2024", "3 January 2024", "20240201"),
        ("45352", "45294,5", "45323"),
    ],
)
def test_each_recording_meets_the_one_before_it(dates, table, tmp_path):
    assert previous_recordings(table(dates)) == {key(tmp_path / "b.xml"): str(tmp_path / "a.hea")}


def test_a_record_has_one_key(table, tmp_path):
    assert key(tmp_path / "a") == key(tmp_path / "a.dat") == key(tmp_path / "x/../a.hea")


def test_ptbxl_pairs_stay_at_one_rate(tmp_path):
    pairs = previous_recordings(ptbxl_folder(tmp_path, 3) / "ptbxl_database.csv")
    assert pairs == {
        key(tmp_path / name.format(2)): str(tmp_path / name.format(1))
        for name in ("records100/0000{}_lr.hea", "records500/0000{}_hr.hea")
    }


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"dates": ["01/02/2024"] * 3}, "day or the month"),
        ({"dates": ["2024-01-01", "2024-45-01", ""]}, "row 2"),
        ({"dates": [""] * 3, "header": "file;who;date"}, "no column named patient"),
    ],
)
def test_a_bad_table_is_refused_without_naming_a_patient(arguments, words, table):
    with pytest.raises(ReadError, match=words) as caught:
        previous_recordings(table(**arguments))
    assert makers.NUMBER not in str(caught.value)


def test_a_table_of_absent_files_is_refused(table, tmp_path):
    (tmp_path / "c.xml").unlink()
    with pytest.raises(ReadError, match="none of the files"):
        previous_recordings(table(["2024-01-01"], ["gone.xml"]))


def test_a_patient_is_the_same_with_any_kind_of_space_and_must_be_given(table):
    path = table(["2024-03-01", "2024-01-03", ""])
    path.write_text(
        "source,patient,date\nb.xml,P\u00a07,2024-03-01\nc.xml,P 7,2024-01-03\n", "utf-8"
    )
    assert list(previous_recordings(path)) == [key(path.parent / "b.xml")]
    path.write_text("source,patient,date\nb.xml,,2024-03-01\nc.xml,,2024-01-03\n")
    with pytest.raises(ReadError, match="both a patient and a date"):
        previous_recordings(path)
