"""Small data sets in the layouts in which public ones are shipped."""

import io
import tarfile
import zipfile
from functools import cache

import h5py
import numpy as np
from scipy.io import savemat

import bspm_misplace as bm
from bspm_misplace.core import STANDARD_LEADS
from tests.synthetic import resampled

FS = 100
FAULTS = (None, "RA-LA", None, "V1-V3", None)
PATIENT = "Zebedee8675309"


@cache
def signals():
    """ECGs × leads × samples, in mV."""
    ecgs = (resampled(bm.example_ecg(fault, seed), FS) for seed, fault in enumerate(FAULTS))
    return np.array([ecg.stack(STANDARD_LEADS) for ecg in ecgs])


def npy(folder, order=(0, 1, 2), layout="C"):
    np.save(folder / "set.npy", np.asarray(signals().transpose(order), np.float32, order=layout))
    return folder / "set.npy"


def npy_by_column(folder):
    return npy(folder, (0, 2, 1), "F")


def npy_with_ecgs_last(folder):
    return npy(folder, (2, 1, 0))


def npz(folder, save=np.savez):
    save(folder / "set.npz", X=signals(), fs=FS, ecg_id=ids(), patient_id=[PATIENT] * len(FAULTS))
    return folder / "set.npz"


def npz_compressed(folder):
    return npz(folder, np.savez_compressed)


def ids():
    return 700 + np.arange(len(FAULTS))


def hdf5(folder, **storage):
    """As CODE-15, which has one id more than it has ECGs."""
    with h5py.File(folder / "set.hdf5", "w") as file:
        file.create_dataset("tracings", data=signals().transpose(0, 2, 1), dtype="f4", **storage)
        file["exam_id"] = [*ids(), 0]
        file["patient_id"] = [PATIENT] * len(FAULTS)
    return folder / "set.hdf5"


def hdf5_compressed(folder):
    return hdf5(folder, compression="gzip", chunks=(2, 500, 6))


def hdf5_groups(folder):
    with h5py.File(folder / "set.h5", "w") as file:
        for number, ecg in enumerate(signals()):
            file[f"group{5 * number}/ecg"] = ecg
            file[f"group{5 * number}/median"] = ecg[:, :300]
            file[f"group{5 * number}"].attrs.update(ecg_id=ids()[number], patient_id=PATIENT)
    return folder / "set.h5"


def matlab(folder, compressed=False):
    savemat(folder / "set.mat", {"ecgs": signals(), "fs": FS}, do_compression=compressed)
    return folder / "set.mat"


def matlab_compressed(folder):
    return matlab(folder, compressed=True)


def matlab_cells(folder):
    cells = np.empty(len(FAULTS), object)
    cells[:] = list(signals())
    savemat(folder / "set.mat", {"ecgs": cells, "fs": FS})
    return folder / "set.mat"


def frame():
    import pandas as pd

    frames = [
        pd.DataFrame(ecg.T.round(4), columns=STANDARD_LEADS).assign(ecg_id=n, patient_id=PATIENT)
        for n, ecg in zip(ids(), signals(), strict=True)
    ]
    return pd.concat(frames)


def table(folder, name="set.csv", **dialect):
    frame().to_csv(folder / name, index=False, **dialect)
    return folder / name


def table_of_a_spreadsheet(folder):
    return table(folder, sep=";", decimal=",", encoding="utf-16", lineterminator="\r\n")


def table_gzipped(folder):
    return table(folder, "set.csv.gz")


def table_sorted_by_time(folder):
    frame().sort_index(kind="stable").to_csv(folder / "set.csv", index=False)
    return folder / "set.csv"


def parquet(folder):
    frame().to_parquet(folder / "set.parquet", index=False, row_group_size=1500)
    return folder / "set.parquet"


def parquet_with_an_ecg_a_row(folder):
    import pandas as pd

    leads = {name: list(signals()[:, row]) for row, name in enumerate(STANDARD_LEADS)}
    pd.DataFrame({"ecg_id": ids(), "patient_id": PATIENT, **leads}).to_parquet(
        folder / "set.parquet"
    )
    return folder / "set.parquet"


def wfdb_files(folder):
    """Names and contents, with the licence that such a folder also has."""
    for number, ecg in enumerate(signals()):
        bm.write_ecg(bm.ECG(ecg, FS, STANDARD_LEADS), folder / "loose" / f"{number}.hea")
    files = {f"set/{p.name}": p.read_bytes() for p in sorted((folder / "loose").iterdir())}
    return {"set/LICENSE.txt": b"Free to use.\n"} | files


def zip_of(path, files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return path


def tar_of(path, files):
    with tarfile.open(path, "w:" + path.suffix[1:].replace("tar", "")) as archive:
        for name, data in files.items():
            info = tarfile.TarInfo(name)
            info.size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return path


def zip_file(folder):
    return zip_of(folder / "set.zip", wfdb_files(folder))


def zip_of_a_stack(folder):
    return zip_of(folder / "set.zip", {"exams.hdf5": hdf5(folder).read_bytes()})


def tar(folder):
    return tar_of(folder / "set.tar", wfdb_files(folder))


def tar_gz(folder):
    return tar_of(folder / "set.tar.gz", wfdb_files(folder))


def tar_xz_with_headers_last(folder):
    files = sorted(wfdb_files(folder).items(), key=lambda file: file[0].endswith(".hea"))
    return tar_of(folder / "set.tar.xz", dict(files))


WITH_IDS = [
    npz, npz_compressed, hdf5, hdf5_compressed, table, table_of_a_spreadsheet, table_gzipped,
    table_sorted_by_time, parquet, parquet_with_an_ecg_a_row, zip_of_a_stack, hdf5_groups,
]  # fmt: skip
ALL = [
    *WITH_IDS, npy, npy_by_column, npy_with_ecgs_last, matlab, matlab_compressed,
    matlab_cells, zip_file, tar, tar_gz, tar_xz_with_headers_last,
]  # fmt: skip


def second_id(make):
    """The record_id of a data set's second ECG. A WFDB record's is its name."""
    return "701" if make in WITH_IDS else "1" if make in (zip_file, tar, tar_gz) else ""
