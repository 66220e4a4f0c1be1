from dataclasses import replace

import numpy as np
import pytest
from scipy.io import savemat

from bspm_misplace import io, torso
from bspm_misplace.core import InputError
from bspm_misplace.features import FeatureSet, get_feature_set
from bspm_misplace.study.data.cohorts import choose_cohort
from bspm_misplace.study.data.measuring import measure_cohort
from bspm_misplace.study.settings import StudySettings
from experiments.evaluate.maps import cohorts
from tests.io.archives import ptbxl_folder
from tests.study.samples import random_maps

SETTINGS = StudySettings(leads=("V1",), spaces=(3,))


def measured(maps=None, ecgs=None, n=None, seed=0, sets=None, **options):
    cohort = choose_cohort(maps, ecgs, n, seed, **options)
    return measure_cohort(cohort, sets or [get_feature_set("paper")], SETTINGS)


def save_map(path, potentials):
    savemat(path, {"ts": {"potvals": potentials, "unit": "mV", "samplefrequency": 500}})


@pytest.fixture
def map_folder(tmp_path):
    for number, surface in enumerate(random_maps(10)):
        save_map(tmp_path / f"{number}.mat", surface.potentials)
    return tmp_path


def test_an_unusable_map_is_skipped_named_and_counted(map_folder):
    save_map(map_folder / "small.mat", np.ones((100, 350)))
    (map_folder / "cut.mat").write_bytes((map_folder / "0.mat").read_bytes()[:5000])
    (map_folder / "README").write_text("maps", encoding="utf-8")
    found = measured(map_folder)
    assert (found.origin, len(found.table.subjects)) == ("recorded", 10)
    assert {one.name: one.foreign for one in found.skipped} == {
        "README": True,
        "cut.mat": False,
        "small.mat": False,
    }
    assert any("cut.mat" in note for note in found.notes)
    assert any("skipped 2 " in note for note in found.notes)


def test_one_bad_subject_of_a_kornreich_file_is_named_by_its_number(tmp_path):
    cells = np.empty(12, dtype=object)
    for number, surface in enumerate(random_maps(12)):
        cells[number] = 1000 * np.vstack(
            [np.zeros(350), surface.potentials[:2], surface.potentials]
        )
    cells[1] = cells[1][:200]
    cells[4][3 + 125, 50] = np.nan
    savemat(tmp_path / "data_MI_352.mat", {"data": cells})
    found = measured(tmp_path)
    assert [one.name for one in found.skipped] == ["data_MI_352.mat#2", "data_MI_352.mat#5"]
    assert found.table.subjects[:3] == [f"data_MI_352.mat#{number}" for number in (1, 3, 4)]


def test_too_few_subjects_and_why(map_folder):
    save_map(map_folder / "3.mat", np.ones((100, 350)))
    with pytest.raises(InputError, match=r"too few subjects.*9 usable.*3\.mat.*352"):
        measured(map_folder)
    with pytest.raises(InputError, match=r"no usable subject; 3\.mat.*352"):
        measured([map_folder / "3.mat"])


@pytest.mark.parametrize("option", ["maps", "ecgs"])
def test_an_empty_folder(tmp_path, option):
    with pytest.raises(InputError, match=f"is empty.*--{option}"):
        measured(**{option: tmp_path})


def test_a_folder_of_ecgs_is_expanded_with_a_heart_for_each(tmp_path):
    ecg = torso.example_ecg()
    for number in range(11):
        io.write_ecg(ecg, tmp_path / f"{number}.hea")
    (tmp_path / "5.hea").write_text("5 twelve", encoding="utf-8")
    table = tmp_path / "patients.csv"
    table.write_text("source,patient\n" + "".join(f"{n},{n}\n" for n in range(11)), "utf-8")
    found = measured(ecgs=tmp_path, patients=table)
    assert (found.origin, [one.name for one in found.skipped]) == ("expanded", ["5.hea"])
    right, moved = found.table.pairs("V1", 3)[:, :, found.table.names.index("variance")].T
    assert right == pytest.approx(np.median(right), rel=0.9)
    assert len(set(moved.round(9))) == 10


def test_the_built_in_cohort_follows_its_seed():
    first, again, other = (measured(n=10, seed=seed) for seed in (1, 1, 2))
    assert first.origin == "generated"
    assert first.table.fingerprint() == again.table.fingerprint() != other.table.fingerprint()


def test_missing_values_are_counted_and_clashing_keys_get_their_set():
    sets = [
        FeatureSet("one", lambda beat, lead: {"peak": beat.lead(lead).max(), "gap": None}, {}),
        FeatureSet("two", lambda beat, lead: {"peak": 1, "lead": 2}, {}),
    ]
    found = measured(random_maps(10), sets=sets)
    assert found.table.names == ["one.peak", "gap", "two.peak", "two.lead"]
    assert found.table.missing() == {"gap": 20}
    assert any(warning.startswith("20 missing values") for warning in found.warnings)
    assert found.table.pairs("V1", 3, ["two"]).shape == (10, 2, 2)


def test_ptbxl_is_asked_for_453_patients_by_default(data):
    cohort = choose_cohort(None, data / "ptbxl", None, 0)
    assert cohort.limit == 453
    # Fold 10 alone cannot fill the three groups.
    assert len(cohort.sources) == 453 or "of the 453 patients wanted" in cohort.notes[0]


def test_ptbxl_says_when_it_cannot_fill_the_groups(data):
    cohort = choose_cohort(None, data / "ptbxl", 30_000, 0)
    assert f"give {len(cohort.sources)} of the 30000 patients wanted" in cohort.notes[0]


def test_ptbxl_gives_the_patients_wanted_and_a_warning_at_100_hz(data):
    cohort = choose_cohort(None, data / "ptbxl", 300, 0, ptbxl_rate=100)
    assert (len(cohort.sources), cohort.notes) == (300, ())
    found = measure_cohort(replace(cohort, limit=12), [get_feature_set("paper")], SETTINGS)
    assert set(found.table.groups) <= {"normal", "hypertrophy", "infarct"}
    assert any("100 Hz" in note and "D3" in note for note in found.warnings)
    assert found.data == "12 PTB-XL patients at 100 Hz"


def test_a_part_of_ptbxl_gives_one_ecg_a_patient(data):
    cohort = choose_cohort(None, data / "ptbxl" / "records500", None, 0)
    assert len(cohort.sources) == 459
    assert "left out 29" in cohort.notes[0]


def test_residual_noise_changes_right_and_moved_leads_alike_and_is_stated():
    plain, rough = (measured(n=60, residual_noise=size) for size in (0, 1))
    changes = np.abs(rough.table.pairs("V1", 3) - plain.table.pairs("V1", 3))
    right, moved = np.median(changes[:, :, plain.table.names.index("s_amplitude")], axis=0)
    assert moved > 0 and 0.5 < right / moved < 2
    assert (plain.origin_statement, rough.origin) == ("generated", "generated")
    assert "residual noise of 1 times" in rough.origin_statement


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"maps": random_maps(1), "residual_noise": 1}, "--residual-noise is for expanded"),
        ({"layout": "layout.csv"}, "give --maps with it"),
        ({"patients": "patients.csv"}, "give --maps or --ecgs"),
        ({"ptbxl_rate": 100}, "--ptbxl-rate is for PTB-XL"),
    ],
)
def test_an_option_that_would_do_nothing_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        measured(**options)


def test_the_scripts_cohorts_do_not_depend_on_what_else_is_present(tmp_path, monkeypatch):
    monkeypatch.setenv("BSPM_DATA", str(tmp_path))
    monkeypatch.setattr(cohorts, "LAST_ID_AT_500_HZ", 30)
    folder = ptbxl_folder(tmp_path / "ptbxl", 60)
    low, high = cohorts.ptbxl_100_hz(), cohorts.ptbxl_500_hz()
    assert low.fs == 100 and 0 < len(high) <= 30
    for header in set(folder.rglob("*.hea")) - {*low.paths, *high}:
        header.unlink()
    assert (low, high) == (cohorts.ptbxl_100_hz(), cohorts.ptbxl_500_hz())
    assert choose_cohort(None, low, None, 0).n_sources == len(low.rows)
    low.paths[0].unlink()
    with pytest.raises(SystemExit, match="1 of the cohort's"):
        cohorts.ptbxl_100_hz()
