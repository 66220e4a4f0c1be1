"""The detectors that a report shows beside ours: the published ones, and any that users add."""

import inspect
import pkgutil
from functools import cache
from importlib import import_module
from typing import TypeVar

from bspm_misplace.core import InputError
from bspm_misplace.core.registry import Registry
from bspm_misplace.detectors import published
from bspm_misplace.detectors.interface import Detector

DetectorClass = TypeVar("DetectorClass", bound=type[Detector])

_DETECTORS: Registry[type[Detector]] = Registry("detector")


def detector(cls: DetectorClass) -> DetectorClass:
    """Register a `Detector` subclass under its ``name``. It is built without arguments.

    A second class of the same name replaces the first, as when a notebook's cell is run again.
    Returns the class. Raises `InputError` for any other object, or for a name that is not free.

    >>> @bm.detector
    ... class InvertedLeadI(bm.Detector):
    ...     name = "inverted-lead-i"
    ...     def score(self, beat, previous=None):
    ...         return {"RA-LA": -beat.lead("I")[beat.waves.qrs].mean()}
    >>> bm.check(bm.example_ecg("RA-LA"), all_methods=True).methods["inverted-lead-i"]
    ['RA-LA']
    """
    if not (isinstance(cls, type) and issubclass(cls, Detector)):
        raise InputError(
            f"@detector takes a subclass of Detector, got {cls!r}: "
            "write a bare @bm.detector above class Mine(bm.Detector)"
        )
    if not cls.__module__.startswith(f"{published.__name__}."):
        _import_published()
    name = getattr(cls, "name", None)
    _DETECTORS.check_name(name, f'set name = "mine" in the class {cls.__name__}')
    if name == "ours":
        raise InputError("the detector 'ours' is built in: choose another name")
    if inspect.isabstract(cls):
        raise InputError(f"{cls.__name__} cannot score: define score(self, beat, previous=None)")
    _DETECTORS.add(cls.name, cls, cls.__module__)
    return cls


def known_detectors() -> dict[str, type[Detector]]:
    """Every registered class by name, the published ones first."""
    _import_published()
    return dict(sorted(_DETECTORS.built_in.items())) | _DETECTORS.added


@cache
def _import_published() -> None:
    for module in pkgutil.iter_modules(published.__path__):
        import_module(f"{published.__name__}.{module.name}")
