"""Body surface map files: PhysioNet's 2007 text, and three MATLAB layouts."""

from collections.abc import Callable
from contextlib import suppress

from bspm_misplace.core import InputError, ReadError, SurfaceMap
from bspm_misplace.io.formats import wfdb
from bspm_misplace.io.formats.arrays import mat_file
from bspm_misplace.io.maps import matlab, physionet
from bspm_misplace.io.maps.assemble import StoredMap, assemble
from bspm_misplace.io.source import PathLike, Source, as_path, naming

IS_A_MAP = "it is a body surface map, not a 12-lead ECG: read it with read_map, or --maps"


def is_map_file(path: PathLike) -> bool:
    """Whether a file's content is laid out as a map, even one that `read_map` would refuse."""
    source = Source(as_path(path))
    with suppress(ReadError), naming(path):
        if wfdb.header_of(source.path):
            return False
        if mat_file.is_mat(source.head):
            return bool(matlab.subjects_in(mat_file.load(source)))
        return physionet.claims(source)
    return False


def _stored(source: Source) -> list[StoredMap]:
    if mat_file.is_mat(source.head):
        if subjects := matlab.subjects_in(mat_file.load(source), any_size=True):
            return subjects
    elif physionet.claims(source):
        return [physionet.read(source)]
    raise ReadError(
        f"it is {'not a body surface map' if source.head else 'empty'}: give a PhysioNet 2007 .dat "
        "file, or a MATLAB file with potvals or with one matrix of 352 nodes a subject"
    )


def read_map(
    path: PathLike, *, fs: float | None = None, units: str | None = None, subject: int | None = None
) -> SurfaceMap:
    """Read one map of 352 nodes, in mV. A file of 117 leads is filled to 352.

    ``fs`` (Hz) and ``units`` supply or replace what the file states. ``subject`` counts from 1, and
    is needed where the file holds several. ``waves`` is None unless the file marks every boundary.
    """
    with naming(path):
        source = Source(as_path(path), fs=fs, units=units)
        stored = _stored(source)
        if subject is None and len(stored) > 1:
            raise ReadError(
                f"it holds {len(stored)} subjects: choose one with subject= in read_map, "
                "or give the file to reproduce --maps"
            )
        if subject is not None and subject not in range(1, len(stored) + 1):
            raise InputError(f"subject must be from 1 to {len(stored)}, got {subject!r}")
        return assemble(stored[int(subject or 1) - 1], source)


def read_maps(
    path: PathLike,
    *,
    fs: float | None = None,
    units: str | None = None,
    on_error: Callable[[ReadError], object] | None = None,
) -> list[SurfaceMap]:
    """Read every subject of a file, as `read_map` does one.

    With ``on_error``, an unusable subject among several is reported to it and left out.
    """
    with naming(path):
        source = Source(as_path(path), fs=fs, units=units)
        stored = _stored(source)
    surfaces = []
    for number, subject in enumerate(stored, start=1):
        try:
            with naming(f"{path}, subject {number}" if len(stored) > 1 else path):
                surfaces.append(assemble(subject, source))
        except ReadError as error:
            if on_error is None or len(stored) == 1:
                raise
            on_error(error)
    return surfaces
