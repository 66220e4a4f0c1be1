"""From a fitted scikit-learn pipeline to plain arrays that give the same probabilities.

A file of arrays can be loaded without running anything from it. A classifier that cannot be
written so is refused.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import skops.io
from numpy.typing import NDArray
from scipy.special import logit
from sklearn import ensemble
from sklearn.calibration import CalibratedClassifierCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import Pipeline
from sklearn.svm import SVC, NuSVC
from sklearn.tree import DecisionTreeClassifier

from bspm_misplace.core import Array, InputError
from bspm_misplace.study.export.deciders import (
    Decider,
    Neighbours,
    Perceptron,
    Quadratic,
    Radial,
    Trees,
)
from bspm_misplace.study.export.model import Model

EXPORTABLE = (
    "linear and quadratic classifiers, trees, forests, boosted trees, SVMs with a Gaussian kernel, "
    "nearest neighbours with equal weights, and networks with one ReLU layer"
)
_TOLERANCE = 1e-6
_TRUSTED = ("sklearn.", "numpy.", "scipy.")


def as_model(
    calibrated: CalibratedClassifierCV, kept: NDArray[np.bool_], rows: Array, name: str
) -> Model:
    """The model of a pipeline that was fitted to ``rows``. ``name`` is its classifier's."""
    pipeline = calibrated.calibrated_classifiers_[0].estimator
    refuse_foreign_code(pipeline["classify"], name)
    # Blends of two rows also try the model where it was not trained.
    probes = np.vstack([rows, 0.7 * rows + 0.3 * np.roll(rows, 3, axis=0)])
    expected = calibrated.predict_proba(probes)[:, 1]
    scaling = pipeline["fill"].statistics_, pipeline["scale"].mean_, pipeline["scale"].scale_
    for decider, projection, squashed in _candidates(pipeline["classify"], int(kept.sum())):
        model = Model(*scaling, kept, decider, projection, squashed)
        slope, shift = _platt(model.score(probes), expected)
        model = replace(model, slope=slope, shift=shift)
        # A row that lies on a tree's cut, or between two neighbours, may fall to either side.
        if np.mean(np.abs(model.probability(probes) - expected) < _TOLERANCE) > 0.99:
            return model
    raise InputError(
        f"the classifier {name!r} cannot be exported: a file holds only plain numbers, so that "
        f"loading it runs no code, and these can describe {EXPORTABLE}: choose such a --classifier"
    )


def refuse_foreign_code(estimator: Any, name: str) -> None:
    """Raise where loading the estimator would need a class or function of the user's own."""
    try:
        needed = skops.io.get_untrusted_types(data=skops.io.dumps(estimator))
    except Exception:  # skops has no one error for what it cannot write.
        needed = [f"{type(estimator).__name__} holds an object that"]
    if foreign := [kind for kind in needed if not kind.startswith(_TRUSTED)]:
        raise InputError(
            f"the classifier {name!r} cannot be exported safely: {foreign[0].split('.')[-1]} is "
            "not part of scikit-learn, so loading it would run code: build it from scikit-learn's "
            "own estimators, or choose another --classifier"
        )


def _candidates(estimator: Any, width: int) -> list[tuple[Decider, Array | None, bool]]:
    """Ways to describe an estimator: a decider, its projection, and whether it is squashed."""
    candidates: list[tuple[Decider, Array | None, bool]] = []
    estimator = getattr(estimator, "best_estimator_", estimator)  # Of a search over parameters.
    last, projection = estimator, None
    if isinstance(estimator, Pipeline):
        last = getattr(estimator[-1], "best_estimator_", estimator[-1])
        if len(estimator) > 1:
            mapped = estimator[:-1].transform(np.vstack([np.eye(width), np.zeros(width)]))
            projection = np.vstack([mapped[:-1] - mapped[-1], mapped[-1]])
    if (decider := _by_kind(last)) is not None:
        candidates.append((decider, projection, isinstance(decider, Perceptron)))
    elif hasattr(estimator, "decision_function"):
        candidates.append((_quadratic(estimator.decision_function, width), None, False))
    elif hasattr(estimator, "predict_log_proba"):
        with np.errstate(divide="ignore"):
            form = _quadratic(lambda x: np.diff(estimator.predict_log_proba(x))[:, 0], width)
        candidates.append((form, None, True))
    return candidates


def _by_kind(fitted: Any) -> Decider | None:
    """Constant terms and common factors are left out, for the calibration takes them up."""
    match fitted:
        case DecisionTreeClassifier():
            return _trees([_nodes(fitted.tree_, fitted.tree_.value[:, 0, 1])])
        case ensemble.RandomForestClassifier() | ensemble.ExtraTreesClassifier():
            return _trees([_nodes(one.tree_, one.tree_.value[:, 0, 1]) for one in fitted])
        case ensemble.GradientBoostingClassifier():
            return _trees([_nodes(one.tree_, one.tree_.value[:, 0, 0]) for (one,) in fitted])
        case ensemble.AdaBoostClassifier() if hasattr(fitted[0], "tree_"):
            votes = zip(fitted, fitted.estimator_weights_, strict=False)
            return _trees(
                [_nodes(one.tree_, say * one.tree_.value[:, 0].argmax(1)) for one, say in votes]
            )
        case ensemble.HistGradientBoostingClassifier():
            return _trees([_histogram_nodes(one.nodes) for (one,) in fitted._predictors])
        case SVC(kernel="rbf") | NuSVC(kernel="rbf"):
            return Radial(fitted.support_vectors_, fitted.dual_coef_[0], np.array(fitted._gamma))
        case KNeighborsClassifier():
            return Neighbours(fitted._fit_X, fitted._y, np.array(fitted.n_neighbors))
        case MLPClassifier(n_layers_=3):
            (hidden, output), (hidden_bias, output_bias) = fitted.coefs_, fitted.intercepts_
            return Perceptron(hidden, hidden_bias, output[:, 0], np.array(output_bias[0]))
    return None


def _nodes(tree: Any, value: Array) -> dict[str, Any]:
    return {
        "is_leaf": tree.children_left < 0,
        "depth": tree.max_depth,
        "feature": tree.feature,
        "cut": tree.threshold,
        "left": tree.children_left,
        "right": tree.children_right,
        "value": value,
    }


def _histogram_nodes(nodes: NDArray[Any]) -> dict[str, Any]:
    return {
        "is_leaf": nodes["is_leaf"] > 0,
        "depth": nodes["depth"].max(),
        "feature": nodes["feature_idx"],
        "cut": nodes["num_threshold"].astype(np.float32),  # As the rows will be rounded.
        **{name: nodes[name] for name in ("left", "right", "value")},
    }


def _trees(trees: Sequence[dict[str, Any]]) -> Trees:
    def joined(name: str) -> NDArray[Any]:
        return np.concatenate([tree[name] for tree in trees])

    sizes = [len(tree["value"]) for tree in trees]
    roots = np.cumsum([0, *sizes[:-1]])
    is_leaf, own_root = joined("is_leaf"), np.repeat(roots, sizes)
    itself = np.arange(len(is_leaf))
    return Trees(
        roots=roots,
        depth=np.array(max(tree["depth"] for tree in trees)),
        feature=np.where(is_leaf, 0, joined("feature")),
        cut=np.where(is_leaf, 0.0, joined("cut").astype(np.float64)),
        left=np.where(is_leaf, itself, joined("left") + own_root),
        right=np.where(is_leaf, itself, joined("right") + own_root),
        value=np.where(is_leaf, joined("value"), 0.0),
    )


def _quadratic(function: Callable[[Array], Array], width: int) -> Quadratic:
    """The quadratic that agrees with a function at 0, at ± each unit vector and at their sums."""
    units = np.eye(width)
    constant = function(np.zeros((1, width)))[0]
    forward, backward = function(units), function(-units)
    square = np.diag((forward + backward) / 2 - constant)
    if width > 1:
        first, second = np.array(list(combinations(range(width), 2))).T
        both = function(units[first] + units[second])
        square[first, second] = both - forward[first] - forward[second] + constant
    return Quadratic(square, (forward - backward) / 2, np.array(constant))


def _platt(scores: Array, probabilities: Array) -> tuple[float, float]:
    """Platt's slope and shift, from its outputs: scikit-learn keeps the two numbers private."""
    usable = (np.abs(probabilities - 0.5) < 0.5 - 1e-7) & np.isfinite(scores)
    terms, log_odds = np.column_stack([scores, np.ones(len(scores))]), logit(probabilities)
    for _ in range(3):  # Each pass drops the rows that fell to the other side of a cut.
        line = np.linalg.lstsq(terms[usable], log_odds[usable], rcond=None)[0]
        misfit = np.abs(terms @ line - log_odds)
        usable &= misfit <= 10 * np.median(misfit[usable]) + 1e-9
    return float(line[0]), float(line[1])
