"""Tells whether an ECG's electrodes were put in the wrong place. Not a medical device."""

from importlib import import_module
from typing import Any

__version__ = "0.3.0"

# Each part is imported on first use, so that `check` never pays for the study's libraries.
_PUBLIC = {
    "core": (
        "ECG", "SurfaceMap", "Waves", "FAULTS", "apply_fault", "undo_fault",
        "BspmError", "InputError", "ReadError", "NotAnECGError", "SignalError", "WriteError",
        "MissingExtraError",
    ),
    "io": (
        "read_ecg", "read_map", "read_maps", "write_ecg", "from_wfdb", "from_dicom",
        "from_dataframe",
    ),
    "io.containers": ("read_ecgs",),
    "io.maps": ("write_map",),
    "datasets.downloads": ("download",),
    "beats": ("Beat", "find_beats", "median_beat"),
    "beats.measurements": ("measure",),
    "beats.patterns": ("patterns",),
    "torso": ("expand", "example_ecg", "simulate_move"),
    "features": ("feature_set", "load_plugin", "FeatureError"),
    "study.methods.registry": ("classifier", "ranker"),
    "study.folder": ("Study", "load_study"),
    "study.export": ("ExportedClassifier", "load_classifier"),
    "study.export.exporting": ("export_classifier",),
    "detectors.interface": ("Detector", "CannotJudge"),
    "detectors.registry": ("detector",),
    "report": ("check", "Checker", "Report", "Calibration", "load_calibration"),
    "monitor": ("Monitor",),
    "archive": (
        "screen", "Screening", "read_screening", "calibrate", "read_reviews", "clean",
        "cleaned_ecgs",
    ),
    "report.views.text": ("report_text",),
    "report.views.html": ("report_html",),
    "archive.summary": ("write_overview",),
    "archive.arrays": ("check_batch", "misplace"),
    "study.reproduce": ("reproduce",),
    "study.external": ("validate",),
}  # fmt: skip
_PART_OF = {name: part for part, names in _PUBLIC.items() for name in names}
__all__ = sorted(_PART_OF)


def __getattr__(name: str) -> Any:
    if name not in _PART_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_PART_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
