"""The detectors that a report shows beside ours: the published ones, and any that users add."""

import inspect
import pkgutil
import re
from functools import cache
from importlib import import_module
from typing import TypeVar

from bspm_misplace.core import InputError
from bspm_misplace.detectors import published
from bspm_misplace.detectors.interface import Detector

DetectorClass = TypeVar("DetectorClass", bound=type[Detector])

_PUBLISHED: dict[str, type[Detector]] = {}
_ADDED: dict[str, type[Detector]] = {}


def detector(cls: DetectorClass) -> DetectorClass:
    """Register a `Detector` subclass under its ``name``. It is built without arguments.

    A second class of the same name replaces the first, as when a notebook's cell is run again.
    """
    if not (isinstance(cls, type) and issubclass(cls, Detector)):
        raise InputError(
            f"@detector takes a subclass of Detector, got {cls!r}: "
            "write a bare @bm.detector above class Mine(bm.Detector)"
        )
    name = getattr(cls, "name", None)
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.-]*", name):
        raise InputError(
            f"{cls.__name__} needs a name of letters, digits, '_', '.' and '-', got {name!r}: "
            'set name = "mine" in the class'
        )
    if inspect.isabstract(cls):
        raise InputError(f"{cls.__name__} cannot score: define score(self, beat, previous=None)")
    if cls.__module__.startswith(f"{published.__name__}."):
        _PUBLISHED[name] = cls
    elif name == "ours" or name in _published():
        raise InputError(f"the detector {name!r} is built in: choose another name")
    else:
        _ADDED[name] = cls
    return cls


def known_detectors() -> dict[str, type[Detector]]:
    """Every registered class by name, the published ones first."""
    return _published() | _ADDED


@cache
def _published() -> dict[str, type[Detector]]:
    for module in pkgutil.iter_modules(published.__path__):
        import_module(f"{published.__name__}.{module.name}")
    return dict(sorted(_PUBLISHED.items()))
