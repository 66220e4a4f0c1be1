"""Tables and arrays."""

import gzip

import numpy as np

from tests.io.makers.signals import FS, LEADS, NAME, NUMBER, save


def matlab(path, uv, compress=False):
    from scipy.io import savemat

    ecg = {"data": uv.T / 1000, "Fs": FS, "units": "mV", "leads": np.array(LEADS, dtype=object)}
    savemat(path, {"name": NAME, "ECG": ecg}, appendmat=False, do_compression=compress)
    return path


def npy(path, uv):
    table = np.zeros(uv.shape[1], [("time", "f8"), *((lead, "f4") for lead in LEADS)])
    table["time"] = np.arange(uv.shape[1]) / FS
    for lead, row in zip(LEADS, uv, strict=True):
        table[lead] = row
    with path.open("wb") as file:
        np.save(file, table)
    return path


def rows_of(uv, header=LEADS):
    return [list(header), *uv.T.tolist()] if header else uv.T.tolist()


def text_of(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


_METADATA = [["Patient", NAME, NUMBER], ["Sampling rate (Hz)", FS], ["Units", "uV"]]


def table(path, uv):
    return save(path, text_of(_METADATA + rows_of(uv)))


def xlsx(path, uv):
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    for title, rows in (("About", _METADATA), ("ECG", rows_of(uv))):
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def gzipped(path, uv):
    return save(path, gzip.compress(text_of(_METADATA + rows_of(uv)).encode(), mtime=0))


def parquet(path, uv):
    import pyarrow
    from pyarrow.parquet import write_table

    stated = {"patient": f"{NAME} {NUMBER}", "fs": str(FS), "units": "uV"}
    write_table(pyarrow.table(dict(zip(LEADS, uv, strict=True)), metadata=stated), path)
    return path


def hdf5(path, uv):
    import h5py

    with h5py.File(path, "w") as file:
        ecg = file.create_dataset(f"{NUMBER}/ecg", data=uv[::-1].astype("i2"), compression="gzip")
        ecg.attrs.update(patient=NAME, fs=FS, units="uV", leads=np.array(LEADS[::-1], "S3"))
    return path


def matlab_73(path, uv):
    """HDF5 behind MATLAB's header, with each matrix transposed and each text in 16 bits."""
    import h5py

    def store(group, name, value):
        is_text = isinstance(value, str)
        values = np.array([list(map(ord, value))], "u2") if is_text else np.atleast_2d(value)
        stored = group.create_dataset(name, data=values.T)
        stored.attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
        return stored

    with h5py.File(path, "w", userblock_size=512) as file:
        ecg, cells = file.create_group("ECG"), file.create_group("#refs#")
        ecg.attrs["MATLAB_class"] = np.bytes_("struct")
        for name, value in {"data": uv[::-1] / 1000, "Fs": FS, "units": "mV", "id": NAME}.items():
            store(ecg, name, value)
        links = [[store(cells, lead, lead).ref] for lead in LEADS[::-1]]
        leads = ecg.create_dataset("leads", data=links, dtype=h5py.ref_dtype)
        leads.attrs["MATLAB_class"] = np.bytes_("cell")
    with path.open("rb+") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")
    return path


def bard(path, uv, labels=LEADS):
    """A range of 32.768 mV makes a count 1 µV."""
    lines = ["[Header]", f"Patient: {NAME} {NUMBER}", f"Channels exported: {len(uv)}"]
    lines += [f"Samples per channel: {uv.shape[1]}", f"Sample Rate: {FS}Hz"]
    for number, label in enumerate(labels, start=1):
        lines += [f"Channel #:  {number}", f"Label: {label}", "Range: 32.768mv ", "Low: .5Hz"]
        lines += ["High: 100Hz", f"Sample rate: {FS}Hz", "Color: 0000FF", "Scale: -7"]
    text = "\n".join([*lines, "", "[Data]", text_of(rows_of(uv, None))])
    return save(path, text.replace("\n", "\r\n"))


def cardiolab(path, uv, labels=LEADS):
    lines = [f"Patient = {NAME}", f"Description = {NUMBER}", f"Number of Channel = {len(uv)}"]
    lines += [f"Points for Each Channel = {uv.shape[1]}"]
    lines += [f"Data Sampling Rate = {FS} points/second"]
    lines += ["Units: mmHg for pressure and mV for all others", "Channel Number  Channel Label"]
    lines += [f"{2 * number + 1:<16}{label}" for number, label in enumerate(labels)]
    save(path.with_suffix(".inf"), "\r\n".join(lines))
    return save(path, text_of(rows_of(uv / 1000, None), " "))
