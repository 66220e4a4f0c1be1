"""Writing a map as a MATLAB file that keeps its origin, and reading back what only we write."""

import json
from dataclasses import astuple
from typing import Any

import numpy as np

from bspm_misplace.core import InputError, Note, ReadError, SurfaceMap, Waves
from bspm_misplace.core.surface.layout import Electrode, Layout, Site
from bspm_misplace.io.formats.named_arrays import WRITTEN_MAP
from bspm_misplace.io.guards.atomic import atomic_path
from bspm_misplace.io.source import FILE_FAULT, PathLike, as_path, damaged

# Format 2 adds a layout's named sites. A map without any is written in format 1.
FORMAT_VERSION = 2
FIDUCIALS = (0, 1, 2, 4, 7)  # map3d's codes for P on, P off, QRS on, QRS off and T off.


def write_map(surface: SurfaceMap, path: PathLike) -> None:
    """Write a map to a ``.mat`` file, from which `read_map` gives it back whole.

    The file holds a struct ``ts`` as map3d's do, with ``potvals`` in mV and ``samplefrequency`` in
    Hz. It also keeps the origin, the notes, the wave boundaries, the limb leads and the layout.

    Raises InputError for what is no map or no ``.mat`` path, and WriteError if writing fails.

    >>> bm.write_map(bm.expand(bm.example_ecg()), "map.mat")
    >>> bm.read_map("map.mat").origin
    'expanded'
    """
    from scipy.io import savemat

    if not isinstance(surface, SurfaceMap):
        raise InputError(
            f"write_map takes a SurfaceMap, got {type(surface).__name__}: use write_ecg for an ECG"
        )
    if as_path(path).suffix.lower() != ".mat":
        raise InputError(f"a map is written as a MATLAB file: give {path} the extension .mat")
    fields = {
        "potvals": surface.potentials,
        "unit": "mV",
        "samplefrequency": surface.fs,
        "origin": None if surface.origin_assumed else surface.origin,
        "limb_leads": surface.limb_leads,
        "wilson": surface.wilson,
        "fids": surface.waves and _fiducials(surface.waves),
        WRITTEN_MAP: json.dumps(_details(surface)),  # What map3d has no place for.
    }
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        savemat(file, {"ts": {key: value for key, value in fields.items() if value is not None}})


def _fiducials(waves: Waves) -> np.ndarray:
    marks = zip(FIDUCIALS, astuple(waves), strict=True)
    known = [(code, sample + 1) for code, sample in marks if sample is not None]
    return np.array(known, [("type", "O"), ("value", "O")])


def _details(surface: SurfaceMap) -> dict[str, Any]:
    electrodes = surface.layout.electrodes if surface.layout else {}
    has_named_sites = any(site.move for site in electrodes)
    return {
        "format_version": FORMAT_VERSION if has_named_sites else 1,
        "notes": surface.notes,
        "waves": surface.waves and [at if at is None else int(at) for at in astuple(surface.waves)],
        "recorded_nodes": surface.recorded_nodes,
        "layout": [
            {**site._asdict(), "weights": dict(electrode.weights), "rise_mm": electrode.rise_mm}
            for site, electrode in electrodes.items()
        ],
    }


def _with_kind(stored: object) -> str:
    """Notes are stored as sentences. Of a map's, only a fault of its file bears on a verdict."""
    text = str(stored)
    return Note(text, "file-fault") if text.startswith(FILE_FAULT) else text


def read_details(text: object) -> dict[str, Any]:
    """The notes, waves, recorded nodes and layout of a map that `write_map` wrote."""
    try:
        details = json.loads(str(text))
        if details["format_version"] > FORMAT_VERSION:
            raise ReadError("it was written by a newer release: upgrade bspm-misplace")
        electrodes = {
            Site(row["lead"], row["ics"], row.get("move", "")): Electrode(
                {int(channel): float(share) for channel, share in row["weights"].items()},
                int(row["rise_mm"]),
            )
            for row in details["layout"]
        }
        return {
            "notes": tuple(map(_with_kind, details["notes"])),
            "waves": details["waves"] and Waves(*details["waves"]),
            "recorded_nodes": details["recorded_nodes"],
            "layout": Layout(electrodes, "the file's own layout") if electrodes else None,
        }
    except (ValueError, LookupError, TypeError, AttributeError):
        raise damaged("map", f"its field {WRITTEN_MAP} cannot be read") from None
