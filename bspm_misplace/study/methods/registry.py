"""Classifiers and rankers by name: ours, a plugin file's, a notebook's and other packages'."""

import hashlib
import uuid
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.core import Array, InputError
from bspm_misplace.core.registry import Registry, plugin_of, run_plugin, source_file_of

Function = TypeVar("Function", bound=Callable[..., Any])

_BUILT_IN_MODULES = tuple(f"{__package__}.{name}" for name in ("classifiers", "rankers"))
# scikit-feature has no entropy ranker, and its Relief is another one: those stay ours.
_WITH_BACKEND = ("jmi", "mifs", "mrmr")


class MethodError(InputError):
    """A classifier or ranker failed to load, raised, or returned what cannot be used."""


class UnusableResultError(Exception):
    """What a method returned and what it should return. The caller adds where that happened."""


@dataclass(frozen=True)
class Method:
    """A registered function.

    ``revision`` changes when a user's function may have, so that a resumed study does not mix
    results from before and after. It is empty for ours.
    """

    name: str
    label: str
    function: Callable[..., Any]
    revision: str

    @property
    def kind(self) -> str:
        return "ranker" if isinstance(self, RankerMethod) else "classifier"

    @property
    def is_built_in(self) -> bool:
        return not self.revision

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker cannot import a plugin by name, so it runs the file itself.
        if plugin := plugin_of(self.function):
            return _from_plugin, (plugin, self.kind, self.name)
        return type(self), (self.name, self.label, self.function, self.revision)


class ClassifierMethod(Method):
    def new(self) -> Any:
        """A new estimator, seeded where its definition leaves that open."""
        estimator = self.function()
        if self.is_built_in:
            return estimator
        from sklearn.base import clone

        is_usable = all(hasattr(estimator, name) for name in ("fit", "predict"))
        if not is_usable or isinstance(estimator, type):
            raise UnusableResultError(
                f"returned {_brief(estimator)}: return a new scikit-learn classifier, "
                "such as GaussianNB()"
            )
        estimator = clone(estimator, safe=False)  # The function may return one object each time.
        for name, value in getattr(estimator, "get_params", dict)().items():
            if name.rpartition("__")[2] == "random_state" and value is None:
                estimator.set_params(**{name: 0})
        return estimator


class RankerMethod(Method):
    def order(self, values: Array, labels: NDArray[np.intp]) -> NDArray[np.intp]:
        """The columns' indices, best first, and constant columns last."""
        from bspm_misplace.selection.rankers import constants_last

        returned = self.function(values.copy(), labels.copy())  # It may write to them.
        if fault := _fault_of_order(returned, values.shape[1]):
            raise UnusableResultError(
                f"returned {fault}, which is not an order of the columns: return each index from "
                f"0 to {values.shape[1] - 1} once, best first, as np.argsort(-scores) does"
            )
        return constants_last(np.asarray(returned).astype(np.intp), values)


def _fault_of_order(returned: object, n_columns: int) -> str | None:
    try:
        order = np.asarray(returned)
    except ValueError:
        return _brief(returned)
    if order.ndim != 1 or order.dtype.kind not in "iuf":
        return _brief(returned)
    if len(order) != n_columns:
        return f"{len(order)} values for {n_columns} columns"
    if (order != order.round()).any():
        return "scores"
    if absent := sorted(set(range(n_columns)) - set(order.tolist())):
        return f"a list without the index {absent[0]}"
    return None


def _brief(value: object) -> str:
    return " ".join(repr(value).split())[:50]


_REGISTRIES: dict[str, Registry[Any]] = {
    "classifier": Registry(
        "classifier",
        "bspm_misplace.classifiers",
        register=lambda name, function: classifier(name)(function),
        error=MethodError,
        replaceable=("network",),
    ),
    "ranker": Registry(
        "ranker",
        "bspm_misplace.rankers",
        register=lambda name, function: ranker(name)(function),
        error=MethodError,
    ),
}


def classifier(name: str, *, label: str | None = None) -> Callable[[Function], Function]:
    """Register a function without arguments that returns a new scikit-learn classifier.

    The study fits it on standardised features without missing values, and on the labels 0 (right
    place) and 1 (moved). A ``random_state`` of None is set to 0, so that the tables repeat. A
    second function of the same name replaces the first, and one named "network" replaces ours.

    Args:
        name: what ``--classifiers`` calls it.
        label: what tables and figures call it; by default its name.

    Returns:
        The decorator, which gives the function back unchanged.

    Raises:
        InputError: for a name that is built in, or could not stand in a file's name.

    >>> from sklearn.naive_bayes import GaussianNB
    >>> @bm.classifier("bayes", label="naive Bayes")
    ... def bayes():
    ...     return GaussianNB()
    >>> study = bm.reproduce(
    ...     subjects=12, classifiers="bayes", rankers="jmi", lead="V2", ics=1, jobs=1, out=None
    ... )
    >>> study.best[0]["classifier"]
    'bayes'
    """
    return _decorator("classifier", ClassifierMethod, name, label)


def ranker(name: str, *, label: str | None = None) -> Callable[[Function], Function]:
    """Register ``function(X, y)``, which returns the indices of X's columns, best first.

    X holds the training rows in the features' own units, without missing values. y is 0 for the
    right place and 1 for a moved lead. The study moves constant columns to the end. A second
    function of the same name replaces the first.

    Args:
        name: what ``--rankers`` calls it.
        label: what tables and figures call it; by default its name.

    Returns:
        The decorator, which gives the function back unchanged.

    Raises:
        InputError: for a name that is built in, or could not stand in a file's name.

    >>> @bm.ranker("effect")
    ... def effect_size(X, y):
    ...     return np.argsort(-abs(X[y == 1].mean(0) - X[y == 0].mean(0)) / X.std(0))
    >>> study = bm.reproduce(
    ...     subjects=12, rankers="effect", protocol="paper", lead="V2", ics=1, jobs=1, out=None
    ... )
    >>> study.ranking[0]["ranker"], study.ranking[0]["rank"]
    ('effect', 1)
    """
    return _decorator("ranker", RankerMethod, name, label)


def _decorator(
    kind: str, method_type: type[Method], name: str, label: str | None
) -> Callable[[Function], Function]:
    registry = _registry(kind)
    registry.check_name(name, f'write @bm.{kind}("mine")')
    if label is not None and not (isinstance(label, str) and label.isprintable()):
        raise InputError(
            f"the label of the {kind} {name!r} must be one line of text, got {label!r}"
        )

    def register(function: Function) -> Function:
        if not callable(function):
            raise InputError(
                f"@bm.{kind}({name!r}) must stand above a function, got {_brief(function)}"
            )
        module = getattr(function, "__module__", "")
        if module in _BUILT_IN_MODULES:
            registry.built_in[name] = method_type(name, label or name, function, "")
        else:
            registry.added[name] = method_type(name, label or name, function, _revision(function))
        return function

    return register


def _revision(function: object) -> str:
    try:
        return hashlib.sha256(Path(source_file_of(function)).read_bytes()).hexdigest()
    except OSError:
        return uuid.uuid4().hex  # A notebook's cell: the same only until it is run again.


def _registry(kind: str) -> Registry[Any]:
    import_module(f"{__package__}.{kind}s")  # Registers ours.
    return _REGISTRIES[kind]


def get_classifier(name: str) -> ClassifierMethod:
    """The classifier of that name. Another package's is imported on first use."""
    return _registry("classifier").get(name)


def get_ranker(name: str, backend: str = "numpy") -> RankerMethod:
    """The ranker of that name. Another package's is imported on first use."""
    method = _registry("ranker").get(name)
    if name in _WITH_BACKEND:
        return replace(method, function=partial(method.function, backend=backend))
    return method


@cache
def _run_once(plugin: str) -> None:
    run_plugin(plugin, MethodError)


def _from_plugin(plugin: str, kind: str, name: str) -> Method:
    _run_once(plugin)
    return _registry(kind).get(name)
