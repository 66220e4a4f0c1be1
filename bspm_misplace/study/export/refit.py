"""Refitting a pipeline on a whole cohort, and setting its threshold on held-out patients."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import Pipeline

from bspm_misplace.core import Array
from bspm_misplace.study.evaluation.protocols import choose_model
from bspm_misplace.study.evaluation.splits import OUTER_FOLDS, as_rows, folds
from bspm_misplace.study.export.converting import as_model
from bspm_misplace.study.export.model import Model
from bspm_misplace.study.methods.classifiers import make_pipeline
from bspm_misplace.study.methods.fitting import stopping_early
from bspm_misplace.study.methods.registry import get_classifier
from bspm_misplace.study.settings import StudySettings

SPECIFICITY = 0.95
_ROUNDING = 1e-9  # A tree gives many leads one probability, and those at the threshold must pass.


@dataclass(frozen=True)
class Recipe:
    """A ranker and a classifier, with the study's rule of elimination and its seed."""

    ranker: str
    classifier: str
    settings: StudySettings

    def pipeline(self, pairs: Array, patients: NDArray[np.intp]) -> tuple[Pipeline, Any]:
        """The unfitted pipeline, and the columns that ranking and elimination keep on ``pairs``."""
        kept = choose_model(pairs, patients, self.settings, [self.ranker], [self.classifier]).kept
        selector = ColumnTransformer([("kept", "passthrough", np.flatnonzero(kept).tolist())])
        return make_pipeline(self.classifier, selector), kept


def refit(
    pairs: Array, patients: NDArray[np.intp], recipe: Recipe
) -> tuple[CalibratedClassifierCV, Model]:
    """The pipeline for scikit-learn, and the same as plain arrays.

    ``pairs`` is subjects × (right, moved) × features. Platt's sigmoid is fitted to predictions for
    held-out patients, so the probabilities are for equal priors.
    """
    pipeline, kept = recipe.pipeline(pairs, patients)
    by_patient = [fold.rows() for fold in folds(patients, OUTER_FOLDS, recipe.settings.seed)]
    rows, labels = as_rows(pairs)
    calibrated = CalibratedClassifierCV(pipeline, method="sigmoid", cv=by_patient, ensemble=False)
    with stopping_early(get_classifier(recipe.classifier)):
        calibrated.fit(rows, labels.astype(np.int64))
    calibrated.set_params(cv=None)  # The folds mean nothing on other data.
    return calibrated, as_model(calibrated, kept, rows, recipe.classifier)


def held_out_probabilities(
    train: Array, test: Array, patients: NDArray[np.intp], recipe: Recipe, final: Any
) -> Array:
    """Probabilities of "moved" from models that saw none of the patient, in ranking or fitting.

    ``train`` and ``test`` are moves × subjects × (right, moved) × features, and ``patients`` has
    one entry a subject. Scores are put on the scale of the ``final`` calibrated pipeline.
    """
    scores = np.empty(test.shape[:3])
    for fold in folds(patients, OUTER_FOLDS, recipe.settings.seed):
        pairs = np.concatenate(train[:, fold.train])
        pipeline, _ = recipe.pipeline(pairs, np.tile(patients[fold.train], len(train)))
        rows, labels = as_rows(pairs)
        with stopping_early(get_classifier(recipe.classifier)):
            pipeline.fit(rows, labels.astype(np.int64))
        unseen = test[:, fold.test]
        found = _scores(pipeline, unseen.reshape(-1, unseen.shape[-1]))
        scores[:, fold.test] = found.reshape(unseen.shape[:3])
    (platt,) = final.calibrated_classifiers_[0].calibrators
    return platt.predict(scores.ravel()).reshape(scores.shape)


def threshold_for(held_out_right: Array, fitted_right: Array) -> float:
    """The probability that at most 5 % of new rightly placed leads should exceed.

    It also holds for the final model's own training leads, since a tree's few probabilities are
    not those of the folds' trees.
    """
    rank = min(math.ceil(SPECIFICITY * (len(held_out_right) + 1)), len(held_out_right))
    highest = max(np.sort(right)[rank - 1] for right in (held_out_right, fitted_right))
    return min(float(highest) + _ROUNDING, 1.0)


def _scores(pipeline: Pipeline, rows: Array) -> Array:
    """What scikit-learn calibrates."""
    if hasattr(pipeline, "decision_function"):
        return pipeline.decision_function(rows)
    return pipeline.predict_proba(rows)[:, 1]
