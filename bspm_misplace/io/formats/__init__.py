"""One module or folder a format. To add one, put a module here that has two functions.

``claims(source) -> bool`` tells the format from ``source.head``, and ``read(source) -> Recording``
reads it. A module imports its library inside ``read``. One whose claim is a mere guess sets
``LAST_RESORT = True``, and is asked after the others.
"""

import pkgutil
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from pathlib import PurePosixPath
from types import ModuleType

from bspm_misplace.io.source import Source


@cache
def _readers() -> list[ModuleType]:
    return list(_readers_in(import_module(__name__)))


def _readers_in(folder: ModuleType) -> Iterator[ModuleType]:
    """A folder that is itself a reader keeps its other modules unimported until it reads."""
    for found in pkgutil.iter_modules(folder.__path__, f"{folder.__name__}."):
        module = import_module(found.name)
        if hasattr(module, "claims"):
            yield module
        elif found.ispkg:
            yield from _readers_in(module)


def companions(name: str, head: bytes) -> set[str]:
    """The names of the files that may belong to this one, and are no ECG by themselves."""
    from bspm_misplace.io.formats import wfdb

    path = PurePosixPath(name)
    if path.suffix.lower() == ".hea":
        return wfdb.files_named(head) or {f"{path.stem}.dat", f"{path.stem}.mat"}
    return {f"{path.stem}.inf", f"{path.stem}.INF"} - {path.name}


def reader_for(source: Source) -> ModuleType | None:
    last_resorts = []
    for module in _readers():
        if getattr(module, "LAST_RESORT", False):
            last_resorts.append(module)
        elif module.claims(source):
            return module
    return next((module for module in last_resorts if module.claims(source)), None)
