"""From stand-ins of the public sources to the folders that the experiments read."""

import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.core import STANDARD_LEADS
from experiments.data import gather_data


@pytest.fixture
def gather(site, tmp_path, monkeypatch):
    """Runs one step into tmp_path/out, with the given records as each folder's list."""

    def run(step, records=None, *options):
        monkeypatch.setenv("BSPM_DATA", str(tmp_path / "out"))
        monkeypatch.setattr(gather_data, "listed", lambda folder: set(records[folder]))
        return gather_data.main(["--only", step, "--mirror", site.address, *map(str, options)])

    return run


def names(folder):
    return sorted(path.name for path in folder.rglob("*") if path.is_file())


def test_the_lists_are_the_records_that_were_used(data):
    for folder in ("chapman", "samitrop", "children", "tuning/chapman", "tuning/samitrop"):
        assert gather_data.listed(folder) == {path.stem for path in (data / folder).glob("*.hea")}
    assert gather_data.listed("cinc2011") == {path.stem for path in data.glob("cinc2011/*.txt")}


def test_ptbxl_comes_whole_at_100_hz_and_to_id_500_at_500_hz(site, gather, tmp_path):
    files = ["records100/00000/00501_lr.dat", *(f"records500/00000/0050{n}_hr.dat" for n in "01")]
    site.publish("ptb-xl/1.0.3", dict.fromkeys(files, b"x"))
    assert gather("ptbxl") == 0
    assert names(tmp_path / "out") == ["00500_hr.dat", "00501_lr.dat", "SHA256SUMS.txt"]


def test_chapmans_records_are_found_in_their_subfolders(site, gather, tmp_path, capsys):
    files = [f"WFDBRecords/01/01{n}/JS0000{n}.{end}" for n in "123" for end in ("hea", "mat")]
    site.publish(
        "ecg-arrhythmia/1.0.0", dict.fromkeys([*files, "ConditionNames_SNOMED-CT.csv"], b"")
    )
    assert gather("chapman", {"chapman": ["JS00001"], "tuning/chapman": ["JS00003"]}) == 0
    assert names(tmp_path / "out/chapman")[1:] == ["JS00001.hea", "JS00001.mat"]
    assert gather("chapman", {"chapman": ["JS00009"]}) == 1
    assert "lacks 1 of its records" in capsys.readouterr().out


def test_the_grades_come_from_the_challenges_lists(site, gather, tmp_path):
    files = {
        "1.txt": b"",
        "2.txt": b"",
        "RECORDS-acceptable": b"2\n3\n",
        "RECORDS-unacceptable": b"1",
    }
    in_set_a = {f"set-a/{name}": content for name, content in files.items()}
    site.publish("challenge-2011/1.0.0", in_set_a, checksums=False)
    assert gather("cinc2011", {"cinc2011": ["1", "2"]}) == 0
    grades = (tmp_path / "out/cinc2011/quality.csv").read_text()
    assert grades == "record,quality\n1,unacceptable\n2,acceptable\n"


def test_the_map_and_the_torso_land_where_the_scripts_read_them(data, site, gather, tmp_path):
    case = (data / "maps/case0001.dat").read_bytes()
    site.publish("challenge-2007/1.0.0", {"data/case0001.dat": case}, checksums=False)
    assert gather("maps") == 0 and (tmp_path / "out/maps/case0001.dat").read_bytes() == case
    assert gather("torso") == 1
    assert gather("torso", None, "--torso", data / "torso") == 0
    assert "daltorso.leadlinks" in names(tmp_path / "out/torso")


def test_samitrop_is_cut_from_its_padded_stack(gather, tmp_path):
    import h5py

    signals = bm.example_ecg().stack(STANDARD_LEADS)[:, :3000]
    stack = np.zeros((2, 4096, 12))
    stack[1, 548:3548] = signals.T
    with h5py.File(tmp_path / "exams.hdf5", "w") as file:
        file["tracings"] = stack
    (tmp_path / "exams.csv").write_text("exam_id,age\n7,50\n9,60\n")
    assert (
        gather("samitrop", {"samitrop": ["9"], "tuning/samitrop": []}, "--samitrop", tmp_path) == 0
    )
    ecg = bm.read_ecg(tmp_path / "out/samitrop/9.hea")
    assert ecg.fs == 400
    np.testing.assert_allclose(ecg.stack(STANDARD_LEADS), signals, atol=1e-3)
