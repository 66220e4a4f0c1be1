"""The public data sets that can be downloaded, and their terms."""

import re
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from bspm_misplace.core import InputError
from bspm_misplace.datasets import ptbxl
from bspm_misplace.datasets.transfer import AbsentError, DownloadError, Server, sha256
from bspm_misplace.io.source import PathLike, as_path, leaves_folder, naming

PHYSIONET = "https://physionet.org/files/"
CHECKSUMS = "SHA256SUMS.txt"
_CHECKSUM_LINE = re.compile(r"([0-9a-fA-F]{64}) [ *]?(?:\./)?(.+)")
_CONNECTIONS = 4

Checksums = dict[str, str | None]
Selector = Callable[[Checksums], Checksums]


@dataclass(frozen=True)
class DataSet:
    """``files`` names the wanted files, where not all are, with any checksum known in advance."""

    title: str
    folder: str
    licence: str
    citation: str
    files: Checksums = field(default_factory=dict)

    @property
    def terms(self) -> str:
        return (
            f"{self.title}\nLicence: {self.licence}\n"
            f"Cite: {self.citation}; and PhysioNet, as its page for the data set asks"
        )


DATA_SETS = {
    "ptbxl": DataSet(
        "PTB-XL 1.0.3", "ptb-xl/1.0.3/", "CC BY 4.0", "Wagner et al., Scientific Data, 2020"
    ),
    "ludb": DataSet(
        "Lobachevsky University Electrocardiography Database (LUDB) 1.0.1",
        "ludb/1.0.1/",
        "ODC-By 1.0",
        "Kalyakulina et al., LUDB version 1.0.1",
    ),
    "challenge-2007": DataSet(
        "Body surface maps of the PhysioNet/CinC Challenge 2007, 1.0.0",
        "challenge-2007/1.0.0/",
        "ODC-By 1.0",
        "the PhysioNet/CinC Challenge 2007 (maps by Horacek and Warren)",
        {
            "data/case0001.dat": "3a12ab5c9783c4ea67dd5fbcc779e2d1d20221fccdf2491263d733b7b72ddbeb",
            **{f"data/case000{case}.dat": None for case in (2, 3, 4)},
        },
    ),
}


@dataclass
class Downloaded:
    """Counts of files: fetched now, found whole already, and among both, without a checksum."""

    folder: Path
    fetched: int = 0
    kept: int = 0
    unverified: int = 0


def data_set(name: str) -> DataSet:
    """The data set of a name, however it is hyphenated or capitalised."""
    for known, found in DATA_SETS.items():
        if known.replace("-", "") == re.sub(r"[-_ ]", "", str(name).lower()):
            return found
    raise InputError(f"name must be one of {', '.join(DATA_SETS)}, got {name!r}")


def download(
    name: str,
    folder: PathLike,
    *,
    study: bool = False,
    seed: int = 0,
    mirror: str | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Downloaded:
    """Fetch "ptbxl", "ludb" or "challenge-2007" into a folder. Running it again resumes.

    ``study`` takes only PTB-XL's tables and the 453 records at 500 Hz that the study samples with
    ``seed``. ``mirror`` replaces PhysioNet's base address. ``progress`` is told the number of files
    done and their total.

    Returns the counts of files fetched, already there, and without a published checksum. Raises
    `ReadError` where a file cannot be fetched whole, and `InputError` for an unknown name.

    >>> bm.download("mimic", "data")
    Traceback (most recent call last):
    bspm_misplace.core.errors.InputError: name must be one of ptbxl, ludb, challenge-2007, ...
    """
    chosen = data_set(name)
    if study and chosen is not DATA_SETS["ptbxl"]:
        raise InputError("--study (study= in Python) picks records of ptbxl only: leave it out")
    target = as_path(folder)
    passes: list[Selector] = [dict]
    if study:
        passes = [_tables, partial(_study_files, target, seed)]
    return fetch_data_set(chosen, target, passes, mirror, progress)


def fetch_data_set(
    chosen: DataSet,
    folder: Path,
    passes: Sequence[Selector] = (dict,),
    mirror: str | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Downloaded:
    """Fetch what each pass picks from the data set's list. ``progress`` follows the last."""
    server = Server(f"{(PHYSIONET if mirror is None else mirror).rstrip('/')}/{chosen.folder}")
    result = Downloaded(folder)
    try:
        listed = _wanted(server, chosen, folder)
        for select in passes:
            _fetch_all(server, select(listed), result, progress if select is passes[-1] else None)
    finally:
        server.close()
    return result


def _tables(listed: Checksums) -> Checksums:
    return {name: checksum for name, checksum in listed.items() if "/" not in name}


def _wanted(server: Server, chosen: DataSet, folder: Path) -> Checksums:
    """The files to get, with their published checksums."""
    arrived = folder / f".{CHECKSUMS}.new"
    try:
        server.fetch(CHECKSUMS, arrived, None)
    except AbsentError:
        if not chosen.files:
            raise
        return chosen.files
    with naming(arrived):
        lines = arrived.read_text(encoding="utf-8-sig", errors="replace").splitlines()
        found = [_CHECKSUM_LINE.fullmatch(line.strip()) for line in lines if line.strip()]
        listed: Checksums = {m[2]: m[1].lower() for m in found if m and not leaves_folder(m[2])}
        if not found or not all(match and match[2] in listed for match in found):
            arrived.unlink()
        else:
            arrived.replace(folder / CHECKSUMS)
            listed.pop(CHECKSUMS, None)
            if not chosen.files:
                return listed
            return {name: listed[name] for name in chosen.files if name in listed} or chosen.files
    raise DownloadError(
        f"{server.shown}{CHECKSUMS} is not a list of checksums of files inside the data set: "
        "check the mirror, or sign in to the network"
    )


def _study_files(folder: Path, seed: int, listed: Checksums) -> Checksums:
    def files(row: ptbxl.Row) -> list[str]:
        return [f"{row.name_500}.dat", f"{row.name_500}.hea"]

    table = ptbxl.read_table(folder)
    rows = ptbxl.choose(table, seed, present=lambda row: all(n in listed for n in files(row)))
    if not rows:
        raise DownloadError("the server lists none of PTB-XL's records at 500 Hz: check the mirror")
    return {name: listed[name] for row in rows for name in files(row)}


def _fetch_all(
    server: Server,
    files: Checksums,
    result: Downloaded,
    progress: Callable[[int, int], object] | None,
) -> None:
    def fetch_if_needed(name: str) -> bool:
        target, checksum = result.folder / name, files[name]
        with naming(target):
            if target.is_file() and (checksum is None or sha256(target) == checksum):
                return False
        server.fetch(name, target, checksum)
        return True

    result.unverified += sum(checksum is None for checksum in files.values())
    with ThreadPoolExecutor(_CONNECTIONS) as pool:
        try:
            for done, fetched in enumerate(pool.map(fetch_if_needed, files), start=1):
                result.fetched += fetched
                result.kept += not fetched
                if progress:
                    progress(done, len(files))
        except BaseException:
            server.stop()
            pool.shutdown(cancel_futures=True)
            raise
