"""Lay out BSPM_DATA from public sources, with the same records as the published results used.

`records.csv` lists the records of each subset. Running it again resumes.
"""

import argparse
import csv
from collections.abc import Callable, Collection
from pathlib import Path, PurePosixPath

import numpy as np

from bspm_misplace.core import ECG, STANDARD_LEADS, BspmError
from bspm_misplace.datasets.downloads import DATA_SETS, Checksums, DataSet, Selector, fetch_data_set
from bspm_misplace.datasets.transfer import sha256
from bspm_misplace.io import write_ecg
from bspm_misplace.io.guards.atomic import atomic_path, write_text
from experiments.common.corpus import data_folder

LISTS = Path(__file__).parent
CHAPMAN = DataSet("Chapman", "ecg-arrhythmia/1.0.0/", "CC BY 4.0", "Zheng et al.")
CHALLENGE_2021 = DataSet("Challenge 2021", "challenge-2021/1.0.3/", "CC BY 4.0", "Reyna et al.")
GRADES = ("acceptable", "unacceptable")
LAST_ID_AT_500_HZ = 500
SAMITROP_FS = 400


def listed(folder: str) -> set[str]:
    """The records that belong in a folder of BSPM_DATA."""
    with (LISTS / "records.csv").open(encoding="utf-8", newline="") as table:
        return {row["record"] for row in csv.DictReader(table) if row["folder"] == folder}


def ptbxl(data: Path, options: argparse.Namespace) -> None:
    def is_used(name: str) -> bool:
        is_at_500_hz = name.startswith("records500/") and name.endswith(("_hr.hea", "_hr.dat"))
        return not is_at_500_hz or int(PurePosixPath(name).name[:5]) <= LAST_ID_AT_500_HZ

    fetch_data_set(DATA_SETS["ptbxl"], data / "ptbxl", _only(is_used), options.mirror)


def ludb(data: Path, options: argparse.Namespace) -> None:
    fetch_data_set(DATA_SETS["ludb"], data / "ludb", mirror=options.mirror)


def chapman(data: Path, options: argparse.Namespace) -> None:
    for folder in ("chapman", "tuning/chapman"):
        _fetch_records(CHAPMAN, data, folder, options.mirror, ["ConditionNames_SNOMED-CT"])


def challenge_2021(data: Path, options: argparse.Namespace) -> None:
    _fetch_records(CHALLENGE_2021, data, "tuning/challenge", options.mirror)


def cinc2011(data: Path, options: argparse.Namespace) -> None:
    """The text tables of set A, and `quality.csv` from the Challenge's two lists of grades."""
    records = listed("cinc2011")
    names = [f"{record}.txt" for record in records] + [f"RECORDS-{grade}" for grade in GRADES]
    files: Checksums = dict.fromkeys(f"set-a/{name}" for name in names)
    source = DataSet("Challenge 2011", "challenge-2011/1.0.0/", "see PhysioNet", "", files)
    arrived = fetch_data_set(source, data / "downloads/cinc2011", mirror=options.mirror).folder
    rows = []
    for grade in GRADES:
        graded = (arrived / f"set-a/RECORDS-{grade}").read_text(encoding="utf-8").split()
        rows += [f"{record},{grade}\n" for record in records.intersection(graded)]
    for record in records:
        _copy(arrived / f"set-a/{record}.txt", data / "cinc2011")
    write_text(data / "cinc2011/quality.csv", "record,quality\n" + "".join(sorted(rows)))


def maps(data: Path, options: argparse.Namespace) -> None:
    arrived = data / "downloads/challenge-2007"
    first_case = _only(lambda name: name.endswith("case0001.dat"))
    fetch_data_set(DATA_SETS["challenge-2007"], arrived, first_case, options.mirror)
    _copy(arrived / "data/case0001.dat", data / "maps")


def torso(data: Path, options: argparse.Namespace) -> None:
    """The meshes, from wherever they lie below the folders given with --torso."""
    with (LISTS / "torso_checksums.csv").open(encoding="utf-8", newline="") as table:
        checksums = {row["file"]: row["sha256"] for row in csv.DictReader(table)}
    lacking = []
    for name, checksum in checksums.items():
        found = [path for folder in [*options.torso, data / "torso"] for path in folder.rglob(name)]
        if same := [path for path in found if sha256(path) == checksum]:
            _copy(same[0], data / "torso")
        else:
            lacking.append(f"{name} ({'another checksum' if found else 'not found'})")
    if lacking:
        raise BspmError(f"{', '.join(lacking)}: give the folders that hold them with --torso")


def samitrop(data: Path, options: argparse.Namespace) -> None:
    """WFDB records from Zenodo's stack, whose rows are in the order of its table."""
    import h5py

    if options.samitrop is None:
        raise BspmError("give the folder with Zenodo's exams.hdf5 and exams.csv as --samitrop")
    with (options.samitrop / "exams.csv").open(encoding="utf-8", newline="") as table:
        row_of = {row["exam_id"]: number for number, row in enumerate(csv.DictReader(table))}
    with h5py.File(options.samitrop / "exams.hdf5") as stack:
        for folder in ("samitrop", "tuning/samitrop"):
            for record in listed(folder):
                padded = stack["tracings"][row_of[record]].T
                used = np.flatnonzero(padded.any(axis=0))
                ecg = ECG(padded[:, used[0] : used[-1] + 1], SAMITROP_FS, STANDARD_LEADS)
                write_ecg(ecg, data / folder / f"{record}.hea")


STEPS = {
    step.__name__: step
    for step in (ptbxl, ludb, chapman, challenge_2021, cinc2011, maps, torso, samitrop)
}


def _only(is_wanted: Callable[[str], bool]) -> list[Selector]:
    return [lambda files: {name: checksum for name, checksum in files.items() if is_wanted(name)}]


def _fetch_records(
    source: DataSet, data: Path, folder: str, mirror: str | None, tables: Collection[str] = ()
) -> None:
    """Fetch a folder's listed records, from whichever subfolder the publisher keeps them in."""
    stems, arrived = listed(folder).union(tables), data / "downloads" / folder
    fetch_data_set(source, arrived, _only(lambda name: PurePosixPath(name).stem in stems), mirror)
    files = [path for path in arrived.rglob("*") if path.stem in stems]
    if lacking := stems - {path.stem for path in files}:
        raise BspmError(f"{source.title} lacks {len(lacking)} of its records: check the mirror")
    for path in files:
        _copy(path, data / folder)


def _copy(file: Path, folder: Path) -> None:
    with atomic_path(folder / file.name) as scratch:
        scratch.write_bytes(file.read_bytes())


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--only", nargs="+", choices=STEPS, default=list(STEPS))
    add("--mirror", metavar="URL", help="instead of https://physionet.org/files/")
    add("--torso", nargs="+", type=Path, default=[], metavar="DIR", help="a clone of map3d")
    add("--samitrop", type=Path, metavar="DIR", help="Zenodo record 4905618, unpacked")
    options, failures = parser.parse_args(argv), 0
    for name in options.only:
        try:
            STEPS[name](data_folder(), options)
            print(f"{name}: in place", flush=True)
        except (BspmError, OSError) as error:
            print(f"{name}: {error}", flush=True)
            failures += 1
    return min(failures, 1)


if __name__ == "__main__":
    raise SystemExit(main())
