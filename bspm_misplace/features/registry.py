"""Feature sets by name: ours, a plugin file's, a notebook's and other packages'."""

import hashlib
import json
import math
import os
import re
import sys
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points
from numbers import Real
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numpy as np

from bspm_misplace.beats.beat import Beat
from bspm_misplace.core import InputError

ENTRY_POINT_GROUP = "bspm_misplace.feature_sets"
_LARGEST = 1e30  # Trees work in single precision.

FeatureFunction = Callable[[Beat, str], Mapping[str, Any]]
Function = TypeVar("Function", bound=FeatureFunction)


class FeatureError(InputError):
    """A feature set failed to load, raised, or returned what is not a row of numbers."""


@dataclass(frozen=True)
class FeatureSet:
    """A named function from a beat and a lead to numbers."""

    name: str
    function: FeatureFunction
    settings: dict[str, Any]

    def measure(
        self, beat: Beat, lead: str, subject: str, keys: Sequence[str] | None = None
    ) -> dict[str, float]:
        """The features, with NaN for a missing value. ``keys`` are those that it must return."""
        culprit = f"feature set {self.name!r} on {subject}, lead {lead}"
        try:
            # A copy, for the function may write to the samples.
            found = self.function(beat.with_signals(beat.signals.copy()), lead)
        except (Exception, SystemExit) as error:
            source = getattr(getattr(self.function, "__code__", None), "co_filename", "")
            raise FeatureError(f"{culprit} raised {_explain(error, source)}: mend it") from error
        if not isinstance(found, Mapping) or not found:
            raise FeatureError(
                f"{culprit} returned {_brief(found)}: return a dict of names and numbers"
            )
        if keys is None:
            for key in found:
                if not isinstance(key, str) or not key or ";" in key or not key.isprintable():
                    raise FeatureError(f"{culprit} has the key {key!r}: use text without ';'")
        elif found.keys() != set(keys):
            changes = [f"lacks {key!r}" for key in keys if key not in found]
            changes += [f"adds {key!r}" for key in found if key not in keys]
            raise FeatureError(
                f"{culprit} changed its keys ({', '.join(changes[:5])}): "
                "return the same keys for every beat, with None for a missing value"
            )
        return {key: _number(found[key], key, culprit) for key in keys or found}


def _number(value: object, key: str, culprit: str) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if value is None:
        return math.nan
    if not isinstance(value, float | np.bool_ | Real):
        raise FeatureError(
            f"{culprit} gave {_brief(value)} for feature {key!r}, which is not a number: "
            "return one number, or None for a missing value"
        )
    return float(value) if -_LARGEST < value < _LARGEST else math.nan  # type: ignore[operator]


def _brief(value: object) -> str:
    return f"{' '.join(repr(value).split())[:40]} ({type(value).__name__})"


def _explain(error: BaseException, source: str) -> str:
    """The error in one line, with the last line of ``source`` that it passed through."""
    text = f"{type(error).__name__}: {' '.join(str(error).split())}"
    frames = [at for at in traceback.extract_tb(error.__traceback__) if at.filename == source]
    if not frames:
        return text
    code = f", `{frames[-1].line}`" if frames[-1].line else ""
    return f"{text} ({Path(source).name}, line {frames[-1].lineno}{code})"


_SETS: dict[str, FeatureSet] = {}


def feature_set(
    name: str, *, settings: Mapping[str, Any] | None = None
) -> Callable[[Function], Function]:
    """Register ``function(beat, lead)``, which returns a dict of numbers, under a name.

    None, NaN and infinity are missing values. A second function of the same name replaces the
    first, as when a notebook's cell is run again. ``settings`` is any JSON that tells this version
    of the set from others: an exported classifier refuses a set whose settings are not its own.
    """
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.-]*", name):
        raise InputError(
            f"a feature set's name is letters, digits, '_', '.' and '-', got {name!r}: "
            'write @feature_set("mine")'
        )
    if name in _SETS and _is_ours(_SETS[name].function):
        raise InputError(f"the feature set {name!r} is built in: choose another name")
    try:
        stored = json.loads(json.dumps(dict(settings or {}), allow_nan=False))
    except (TypeError, ValueError):
        raise InputError(f"settings must be a dict that JSON can hold, got {settings!r}") from None

    def register(function: Function) -> Function:
        _SETS[name] = FeatureSet(name, function, stored)
        return function

    return register


def _is_ours(function: FeatureFunction) -> bool:
    return str(getattr(function, "__module__", "")).startswith(f"{__package__}.")


def known_feature_sets() -> list[str]:
    """The names of the registered sets, and of those that installed packages offer."""
    return sorted({*_SETS, *entry_points(group=ENTRY_POINT_GROUP).names})


def get_feature_set(name: str) -> FeatureSet:
    """The set of that name. Another package's is imported on first use."""
    if name not in _SETS:
        offered = sorted(entry_points(group=ENTRY_POINT_GROUP), key=lambda one: one.name != name)
        for entry in offered:  # One module may register sets under names other than its entry's.
            _load_entry_point(entry, name)
            if name in _SETS:
                break
    if name not in _SETS:
        raise InputError(
            f"the feature set {name!r} is not loaded: choose from "
            f"{', '.join(known_feature_sets())}, or give the file that defines it with --plugin"
        )
    return _SETS[name]


def _load_entry_point(entry: EntryPoint, wanted: str) -> None:
    try:
        target = entry.load()
    except (Exception, SystemExit) as error:
        if entry.name != wanted:
            return
        raise FeatureError(
            f"the feature set {wanted!r} ({entry.value}) failed to import with "
            f"{_explain(error, '')}: mend or reinstall its package"
        ) from error
    if entry.name not in _SETS and callable(target):
        feature_set(entry.name)(target)


def load_plugin(path: str | os.PathLike[str]) -> list[str]:
    """Run a Python file and return the names of the feature sets that it registers.

    The file may import the modules that lie beside it.
    """
    file = Path(path).resolve()
    try:
        source = file.read_bytes()
    except OSError as error:
        raise FeatureError(
            f"cannot read the plugin {path} ({error.strerror}): give the path of a Python file"
        ) from None
    module = ModuleType(f"bspm_plugin_{hashlib.sha256(os.fsencode(file)).hexdigest()[:12]}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))
    before = dict(_SETS)
    try:
        exec(compile(source, str(file), "exec"), module.__dict__)
    except (Exception, SystemExit) as error:
        raise FeatureError(
            f"the plugin {path} failed to import with {_explain(error, str(file))}: mend it"
        ) from error
    return [name for name, found in _SETS.items() if found is not before.get(name)]
