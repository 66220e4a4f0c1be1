import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.io.maps import read_layout
from tests.io.maps.vests import FS, LAYOUT, nodes, person, save_layout, vest

LIMBS = "RA,,1,\nLA,,2,\nLL,,3,\n"


def test_leads_are_against_wilson_whatever_the_reference(tmp_path):
    layout, channels = read_layout(save_layout(tmp_path)), vest(0)
    wanted = person(0).at_space(3).stack(["I", "II", "V1", "V2", "V3"])
    for reference in (0, channels[0], channels.mean(axis=0)):
        ecg = bm.SurfaceMap(channels - reference, FS, layout=layout).at_space(3)
        np.testing.assert_allclose(ecg.stack(["I", "II", "V1", "V2", "V3"]), wanted, atol=1e-12)
    assert "channels 5 and 9: 45 mm above" in ecg.notes[-1]
    with pytest.raises(bm.InputError, match="choose --ics from 2, 3, 4"):
        bm.SurfaceMap(channels, FS, layout=layout).at_space(1)


def test_leads_i_and_ii_may_stand_for_the_limb_electrodes(tmp_path):
    np.save(tmp_path / "map.npy", np.vstack([person(0).limb_leads, nodes(0)[[0]], vest(0)[3:]]))
    layout = save_layout(tmp_path, LAYOUT.replace(LIMBS, "I,,1,\nII,,2,\n"))
    surface = bm.read_map(tmp_path / "map.npy", fs=FS, layout=layout)
    np.testing.assert_allclose(surface.to_ecg().stack()[:4], person(0).to_ecg().stack()[:4])
    assert "taken to be against Wilson's terminal" in surface.notes[-1]


@pytest.mark.parametrize(
    "saved",
    [
        LAYOUT.replace(",", ";").replace("45", "45,0").replace("\n", "\r\n").encode("utf-8-sig"),
        LAYOUT.replace(",", "\t").encode("utf-16"),
        (LAYOUT.title().replace("\n", ",,\n") + ",,,,,\n").encode("cp1252"),
        LAYOUT.replace(",4,", ",4.0,").replace("12+13", '"12 + 13"').lower().encode(),
        f"sep=,\n{LAYOUT}RL,,64,\n".encode(),
    ],
    ids=["semicolons", "UTF-16", "empty cells", "pandas", "a hint and the right leg"],
)
def test_a_layout_saved_by_a_spreadsheet(saved, tmp_path):
    (tmp_path / "saved.csv").write_bytes(saved)
    found, clean = (
        {site: electrode[:2] for site, electrode in read_layout(path).electrodes.items()}
        for path in (tmp_path / "saved.csv", save_layout(tmp_path))
    )
    assert found == clean


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("V6,,16", "V6,,65", "row 14 .*65 is out of range"),
        ("RA,,1", "RA,,0", "row 2 .*count from 1"),
        ("V5,,15", "V4,,15", "row 13 .*V4 is given twice, also in row 12"),
        ("V5,,15", "V5,,14", "row 13 .*already V4"),
        ("V2,4,8,0\n", "", "row 8 has V2 at the 3rd space, but no row has its right placement"),
        (LIMBS, "", "no row for RA, LA, LL"),
        ("LL,,3,\n", "", "no row for LL to go with RA in row 2"),
        ("V1,3,5,45", "V1,3,5,", "row 6 .*rise_mm must say"),
        ("V1,3,5,45", "V1,3,5,4.5", "row 6 .*from 5 to 300 mm"),
        ("V1,2,6,90", "V1,2,6,40", "row 7 .*no higher than row 6"),
        ("V1,2,6,90", "V1,5,6,90", "row 7 .*ics must be"),
        ("V6,,16", "V7,,16", "row 14 .*the lead must be"),
        ("12+13", "12-13", r"row 11 .*as in 20\+21"),
        ("channel", "wire", "no column named channel"),
    ],
)
def test_a_bad_layout_names_its_row(old, new, words, tmp_path):
    np.save(tmp_path / "map.npy", vest(0))
    with pytest.raises(bm.ReadError, match=rf"layout\.csv.*{words}") as error:
        bm.read_map(
            tmp_path / "map.npy", fs=FS, layout=save_layout(tmp_path, LAYOUT.replace(old, new))
        )
    assert "\n" not in str(error.value)
