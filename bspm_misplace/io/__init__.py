"""Files to and from ECGs and maps, by one way in.

Each step imports only from those before it: `source`, `guards`, `unpacking`, `steps` and `arrays`,
`formats`, `containers`, and then `reading` for ECGs or `maps`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bspm_misplace.datasets.downloads import download
    from bspm_misplace.io.adapters import from_dataframe, from_dicom, from_wfdb
    from bspm_misplace.io.containers import read_ecgs
    from bspm_misplace.io.maps import is_map_file, read_map, read_maps
    from bspm_misplace.io.reading import read_ecg
    from bspm_misplace.io.walk import find_recordings
    from bspm_misplace.io.writers import check_target, write_ecg

__all__ = [
    "check_target",
    "download",
    "find_recordings",
    "from_dataframe",
    "from_dicom",
    "from_wfdb",
    "is_map_file",
    "read_ecg",
    "read_ecgs",
    "read_map",
    "read_maps",
    "write_ecg",
]

_ON_FIRST_USE = {
    "download": "datasets.downloads",
    "from_dataframe": "io.adapters",
    "from_dicom": "io.adapters",
    "from_wfdb": "io.adapters",
    "find_recordings": "io.walk",
    "read_ecg": "io.reading",
    "read_ecgs": "io.containers",
    "is_map_file": "io.maps",
    "read_map": "io.maps",
    "read_maps": "io.maps",
    "check_target": "io.writers",
    "write_ecg": "io.writers",
}


def __getattr__(name: str) -> Any:
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"bspm_misplace.{_ON_FIRST_USE[name]}"), name)
    return globals()[name]
