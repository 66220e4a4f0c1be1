"""Which format a file has, by its content; and what to tell the user where it has none."""

import re
from collections.abc import Mapping
from functools import cache
from importlib import import_module
from pathlib import PurePosixPath
from types import ModuleType

from bspm_misplace.core import NotAnECGError, ReadError
from bspm_misplace.io.formats import wfdb
from bspm_misplace.io.formats.wfdb.header import NotAHeaderError
from bspm_misplace.io.guards.xml_tree import root_name
from bspm_misplace.io.source import DIGITISERS, MissingCompanionError, Recording, Source
from bspm_misplace.io.steps.text import decode
from bspm_misplace.io.unpacking.compressed import is_compressed, unpacked

# Each is imported when its turn comes. Text tables are last, since their claim is a mere guess.
FORMATS = (
    "named_arrays", "dicom", "edf", "ep_lab", "fhir", "ishne", "mfer",
    "pdf", "scp", "tables.parquet", "tables.xlsx", "wfdb", "xml.aecg", "xml.cardiosoft",
    "xml.mortara", "xml.muse", "xml.philips", "xml.sapphire", "xml.schiller", "tables.text",
)  # fmt: skip

# A larger .hea that is no header may be another format under the wrong extension.
_LARGEST_USUAL_HEADER = 4096
PYTORCH = re.compile(
    rb"PK\x03\x04.{26}[^\0]{0,255}?/data\.pkl|\x80\x02\x8a\x0al\xfc\x9cF", re.DOTALL
)
_KNOWN_AND_NOT_READ = {
    PYTORCH: "a PyTorch file, which is never loaded: save it as .npy, by np.save(path, x.numpy())",
    re.compile(rb"\x80(?:[\x02\x03][]c}(]|[\x04\x05]\x95)"): (
        "a pickle, which is never loaded: save the samples as .npy with np.save, or as CSV"
    ),
    re.compile(rb"ARROW1"): "an Arrow or Feather file: save it as Parquet",
    re.compile(rb"RD[AX][23]\n|X\n\0\0\0[\x02\x03]"): "a file of R's: save it with write.csv",
    re.compile(rb"\xd0\xcf\x11\xe0"): "an old or encrypted Office file: save it as .xlsx or CSV",
}
_EXPORT = "export the waveforms from the device as XML, DICOM, SCP-ECG or CSV"
_PICTURE = re.compile(
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|BM.{4}\0{4}|RIFF.{4}WEBP|.{4}ftyp(?:hei|avi|mif)",
    re.DOTALL,
)
_ARCHIVE = re.compile(rb"PK\x03\x04|\x1f\x8b|BZh\d|\xfd7zXZ|7z\xbc\xaf|Rar!|.{257}ustar", re.DOTALL)
_ECG_WORDS = re.compile(r"ecg|ekg|waveform|\blead", re.IGNORECASE)
_ECG_SUFFIXES = {
    ".dcm", ".scp", ".edf", ".bdf", ".ecg", ".mwf", ".mat", ".npy", ".xml", ".xlsx", ".h5", ".hdf5",
    ".parquet",
}  # fmt: skip


def read_recording(source: Source) -> Recording:
    """A file's channels as it stores them, before lead names, units and gaps are worked out."""
    if header := wfdb.header_for(source):
        try:
            return wfdb.read(header)
        except NotAHeaderError:
            is_other_format = header.size >= _LARGEST_USUAL_HEADER and _reader_for(header)
            if not (is_other_format or is_compressed(header.head)):
                raise
    source = unpacked(source)
    if (reader := _reader_for(source)) is None:
        raise _refusal(source)
    return reader.read(source)


def _reader_for(source: Source) -> ModuleType | None:
    return next((module for module in map(_imported, FORMATS) if module.claims(source)), None)


@cache
def _imported(name: str) -> ModuleType:
    return import_module(f"{__package__}.{name}")


def companions(name: str, head: bytes) -> set[str]:
    """The names of the files that may belong to this one, and are no ECG by themselves."""
    path = PurePosixPath(name)
    if path.suffix.lower() == ".hea":
        return wfdb.files_named(head) or {f"{path.stem}.dat", f"{path.stem}.mat"}
    return {path.stem + suffix for suffix in (".inf", ".INF", ".info")} - {path.name}


def main_file(files: Mapping[str, bytes]) -> str:
    """Which of the files that were given together is the ECG, the others being its companions."""
    owned = {name for file, data in files.items() for name in companions(file, data) - {file}}
    mains = [name for name in files if name not in owned]
    if len(mains) != 1:
        raise ReadError(
            f"{len(mains)} of the files could each be the ECG: give one ECG at a time, "
            "with its .dat or .inf if it has one"
        )
    return mains[0]


def _refusal(source: Source) -> ReadError:
    """NotAnECGError where the file is plainly something else, and ReadError where it may be one."""
    head, suffix = source.head, source.path.suffix.lower()
    root = root_name(head)
    if not head:
        kind = ReadError if suffix in _ECG_SUFFIXES | {".csv", ".dat"} else NotAnECGError
        return kind("it is empty: copy or export it again")
    if _PICTURE.match(head) or root == "svg":
        return NotAnECGError(
            "it is a picture (a scan or photo), which holds no samples: put it through "
            f"{DIGITISERS}, and check its output; or {_EXPORT}"
        )
    if root:
        ecg = root.lower() != "html" and _ECG_WORDS.search(decode(head))
        return (ReadError if ecg else NotAnECGError)(
            f"it is XML of an unknown dialect, with the root element <{root}>: "
            "export it as HL7 aECG, DICOM, SCP-ECG or CSV"
        )
    for signature, what in _KNOWN_AND_NOT_READ.items():
        if signature.match(head):
            return (ReadError if suffix in _ECG_SUFFIXES else NotAnECGError)(f"it is {what}")
    if suffix == ".dat":
        return MissingCompanionError(
            f"it may be a WFDB signal file, but its header {source.path.stem}.hea is missing or "
            "does not name it: put the header beside it, and name the header",
            f"{source.path.stem}.hea",
        )
    if suffix in _ECG_SUFFIXES:
        return ReadError(f"its content is damaged, or in no known format: {_EXPORT}")
    if _ARCHIVE.match(head):
        return NotAnECGError(
            "it is a packed document, or an archive other than zip or tar: unpack it"
        )
    return NotAnECGError(f"it is in no known ECG format: {_EXPORT}")
