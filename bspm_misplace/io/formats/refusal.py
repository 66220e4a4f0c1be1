"""What to tell the user about a file that no reader claims."""

import re

from bspm_misplace.core import NotAnECGError, ReadError
from bspm_misplace.io.guards.xml_tree import root_name
from bspm_misplace.io.source import Source
from bspm_misplace.io.steps.text import decode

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


def refusal(source: Source) -> ReadError:
    """NotAnECGError where the file is plainly something else, and ReadError where it may be one."""
    head, suffix = source.head, source.path.suffix.lower()
    root = root_name(head)
    if not head:
        kind = ReadError if suffix in _ECG_SUFFIXES | {".csv", ".dat"} else NotAnECGError
        return kind("it is empty: copy or export it again")
    if _PICTURE.match(head) or root == "svg":
        return NotAnECGError(
            "it is a picture (a scan or photo), which holds no samples: check a digitiser's "
            f"output instead, or {_EXPORT}"
        )
    if root:
        ecg = root.lower() != "html" and _ECG_WORDS.search(decode(head))
        return (ReadError if ecg else NotAnECGError)(
            f"it is XML of an unknown dialect, with the root element <{root}>: "
            "export it as HL7 aECG, DICOM, SCP-ECG or CSV"
        )
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return NotAnECGError("it is an old or encrypted Office file: save it as .xlsx or CSV")
    if suffix == ".dat":
        return ReadError(
            f"it may be a WFDB signal file, but its header {source.path.stem}.hea is missing or "
            "does not name it: put the header beside it, and name the header"
        )
    if suffix in _ECG_SUFFIXES:
        return ReadError(f"its content is damaged, or in no known format: {_EXPORT}")
    if _ARCHIVE.match(head):
        return NotAnECGError(
            "it is a packed document, or an archive other than zip or tar: unpack it"
        )
    return NotAnECGError(f"it is in no known ECG format: {_EXPORT}")
