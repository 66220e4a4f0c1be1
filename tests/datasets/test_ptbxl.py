from collections import Counter
from datetime import datetime

import pytest

from bspm_misplace.core import ReadError
from bspm_misplace.datasets import ptbxl
from tests.io.archives import ptbxl_folder


@pytest.mark.parametrize(
    "saved",
    [
        {},
        {"delimiter": ";", "encoding": "cp1252", "date": "{:02}.01.1990 09:17"},
        {"delimiter": "\t", "encoding": "utf-16", "date": "1/{}/90 9:17 AM"},
        {"encoding": "utf-8-sig", "date": "{}-Jan-1990 09:17"},
    ],
)
def test_the_table_however_it_was_saved(saved, tmp_path):
    rows = ptbxl.read_table(ptbxl_folder(tmp_path, 20, (), **saved))
    assert ptbxl.is_ptbxl(tmp_path) and len(rows) == 20
    assert [row.group for row in rows[:4]] == ["hypertrophy", "infarct", None, "normal"]
    assert (rows[3].patient, rows[3].date) == (1001, datetime(1990, 1, 5, 9, 17))
    assert rows[3].codes == {"NORM": 100, "SR": 0}


def test_the_draw_is_seeded_and_takes_a_patient_once(tmp_path):
    drawn = ptbxl.draw(ptbxl_folder(tmp_path, 120), seed=1, per_group=5)
    assert Counter(row.group for row in drawn.rows) == dict.fromkeys(ptbxl.GROUPS, 5)
    assert len({row.patient for row in drawn.rows}) == 15 and drawn.fs == 500
    assert drawn == ptbxl.draw(tmp_path, 1, 5) != ptbxl.draw(tmp_path, 2, 5)


def test_the_low_rate_is_used_where_the_high_one_cannot_fill_the_groups(tmp_path):
    for path in sorted((ptbxl_folder(tmp_path, 120) / "records500").iterdir())[20:]:
        path.unlink()
    assert [ptbxl.draw(tmp_path, per_group=n).fs for n in (1, 5)] == [500, 100]


def test_a_table_without_records_or_cut_short_is_refused(tmp_path):
    with pytest.raises(ReadError, match="none of the study's records"):
        ptbxl.draw(ptbxl_folder(tmp_path, 9, ()))
    table = tmp_path / ptbxl.TABLE
    table.write_bytes(table.read_bytes()[:-50])
    with pytest.raises(ReadError, match="record 9 is damaged"):
        ptbxl.read_table(tmp_path)
