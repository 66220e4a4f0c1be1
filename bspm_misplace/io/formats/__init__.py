"""One module or folder a format. To add one, put a module here that has two functions.

``claims(source) -> bool`` tells the format from ``source.head``, and ``read(source) -> Recording``
reads it. A module imports its library inside ``read``. One whose claim is a mere guess sets
``LAST_RESORT = True``, and is asked after the others.
"""

import pkgutil
from functools import cache
from importlib import import_module
from types import ModuleType

from bspm_misplace.io.source import Source


@cache
def _readers() -> list[ModuleType]:
    found = pkgutil.walk_packages(__path__, f"{__name__}.")
    modules = (import_module(module.name) for module in found)
    return [module for module in modules if hasattr(module, "claims")]


def reader_for(source: Source) -> ModuleType | None:
    last_resorts = []
    for module in _readers():
        if getattr(module, "LAST_RESORT", False):
            last_resorts.append(module)
        elif module.claims(source):
            return module
    return next((module for module in last_resorts if module.claims(source)), None)
