"""Feature sets by name: ours, a plugin file's, a notebook's and other packages'."""

import json
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from bspm_misplace.beats.beat import Beat
from bspm_misplace.core import InputError
from bspm_misplace.core.registry import Registry, error_in_one_line, run_plugin, source_file_of

ENTRY_POINT_GROUP = "bspm_misplace.feature_sets"
_LARGEST = 1e30  # Trees work in single precision.

FeatureFunction = Callable[[Beat, str], Mapping[str, Any]]
Function = TypeVar("Function", bound=FeatureFunction)


class FeatureError(InputError):
    """A plugin or feature set failed to load, raised, or returned what is not a row of numbers.

    >>> bm.load_plugin("absent.py")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    bspm_misplace.features.registry.FeatureError: cannot read the plugin absent.py ...
    """


@dataclass(frozen=True)
class FeatureSet:
    """A named function from a beat and a lead to numbers. ``labels`` has readable names by key."""

    name: str
    function: FeatureFunction
    settings: dict[str, Any]
    labels: dict[str, str] = field(default_factory=dict)
    keys_by_lead: bool = False

    def label(self, key: str) -> str:
        """What tables and figures call a feature."""
        return self.labels.get(key, key.replace("_", " "))

    def measure(
        self, beat: Beat, lead: str, subject: str, keys: Sequence[str] | None = None
    ) -> dict[str, float]:
        """The features, with NaN for a missing value. ``keys`` are those that it must return."""
        culprit = f"feature set {self.name!r} on {subject}, lead {lead}"
        try:
            # A copy, for the function may write to the samples.
            found = self.function(beat.with_signals(beat.signals.copy()), lead)
        except (Exception, SystemExit) as error:
            cause = error_in_one_line(error, source_file_of(self.function))
            raise FeatureError(f"{culprit} raised {cause}: mend it") from error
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


_SETS: Registry[FeatureSet] = Registry(
    "feature set",
    ENTRY_POINT_GROUP,
    register=lambda name, function: feature_set(name)(function),
    error=FeatureError,
    replaceable=("waveform",),
)


def feature_set(
    name: str,
    *,
    settings: Mapping[str, Any] | None = None,
    labels: Mapping[str, str] | None = None,
    keys_by_lead: bool = False,
) -> Callable[[Function], Function]:
    """Register ``function(beat, lead)``, which returns a dict of numbers, under a name.

    The beat is averaged, at 500 Hz and in mV from the baseline. None, NaN and infinity are missing
    values. A second function of the same name replaces the first, as when a notebook's cell is
    run again.

    Args:
        name: what ``--features`` calls it.
        settings: any JSON that tells this version of the set from others. An exported classifier
            refuses a set whose settings are not its own.
        labels: what tables and figures call each key.
        keys_by_lead: whether the keys may depend on the lead, as where they name its neighbours.

    Returns:
        The decorator, which gives the function back unchanged.

    Raises:
        InputError: for a name that is built in, or settings or labels of another kind.

    >>> @bm.feature_set("depth", labels={"s": "S amplitude"})
    ... def depth(beat, lead):
    ...     return {"s": beat.lead(lead)[beat.waves.qrs].min()}
    >>> list(depth(bm.median_beat(bm.example_ecg()), "V1"))
    ['s']
    """
    _SETS.check_name(name, 'write @feature_set("mine")')
    try:
        stored = json.loads(json.dumps(dict(settings or {}), allow_nan=False))
    except (TypeError, ValueError):
        raise InputError(f"settings must be a dict that JSON can hold, got {settings!r}") from None
    if labels is not None and not (
        isinstance(labels, Mapping) and all(isinstance(text, str) for text in labels.values())
    ):
        raise InputError(f"labels must be a dict of keys and readable names, got {labels!r}")

    def register(function: Function) -> Function:
        module = str(getattr(function, "__module__", ""))
        found = FeatureSet(name, function, stored, dict(labels or {}), keys_by_lead)
        _SETS.add(name, found, module)
        return function

    return register


def known_feature_sets() -> list[str]:
    """The names of the registered sets, and of those that installed packages offer."""
    return _SETS.names()


def get_feature_set(name: str) -> FeatureSet:
    """The set of that name. Another package's is imported on first use."""
    return _SETS.get(name)


def load_plugin(path: str | os.PathLike[str]) -> list[str]:
    """Run a Python file that registers feature sets, rankers, classifiers or detectors.

    The file may import the modules that lie beside it.

    Returns:
        The names of the feature sets that it registers.

    Raises:
        FeatureError: if the file cannot be read, or raises.

    >>> from pathlib import Path
    >>> source = "import bspm_misplace as bm; bm.feature_set('one')(lambda beat, lead: {'x': 1})"
    >>> _ = Path("mine.py").write_text(source)
    >>> bm.load_plugin("mine.py")
    ['one']
    """
    before = _SETS.loaded()
    run_plugin(path, FeatureError)
    return [name for name, found in _SETS.loaded().items() if found is not before.get(name)]
