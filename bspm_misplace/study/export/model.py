"""A fitted pipeline as plain arrays, which no library's version can outdate."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from bspm_misplace.core import Array
from bspm_misplace.study.export.deciders import DECIDERS, Decider

_SCALING = ("fill", "mean", "scale", "kept")


@dataclass(frozen=True)
class Model:
    """Filling, scaling, selection, a classifier and its calibration.

    Attributes:
        kept: marks the columns that are used.
        projection: the linear steps of a user's own pipeline, such as PCA, as a matrix whose last
            row is the offset.
        squashed: whether the score passes through a sigmoid before it is calibrated.
        slope, shift: Platt's calibration, from the score to the log-odds.
    """

    fill: Array
    mean: Array
    scale: Array
    kept: NDArray[np.bool_]
    decider: Decider
    projection: Array | None = None
    squashed: bool = False
    slope: float = 1.0
    shift: float = 0.0

    def score(self, rows: Array) -> Array:
        """For each row of features, the classifier's score before calibration."""
        standard = (np.where(np.isnan(rows), self.fill, rows) - self.mean) / self.scale
        inputs = standard[:, self.kept]
        if self.projection is not None:
            inputs = inputs @ self.projection[:-1] + self.projection[-1]
        scores = self.decider.score(inputs)
        return expit(scores) if self.squashed else scores

    def probability(self, rows: Array) -> Array:
        """For each row of features, the probability that the lead was moved."""
        return expit(self.slope * self.score(rows) + self.shift)

    def to_json(self) -> dict[str, Any]:
        return {
            **{name: getattr(self, name).tolist() for name in _SCALING},
            "projection": None if self.projection is None else self.projection.tolist(),
            "kind": next(name for name, kind in DECIDERS.items() if type(self.decider) is kind),
            "decider": {name: array.tolist() for name, array in vars(self.decider).items()},
            "squashed": self.squashed,
            "calibration": [self.slope, self.shift],
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any], n_features: int) -> "Model":
        """Raises ValueError, KeyError or TypeError for what is not a model of that width."""
        fill, mean, scale, kept = (_finite(stored[name]) for name in _SCALING)
        if any(array.shape != (n_features,) for array in (fill, mean, scale, kept)):
            raise ValueError("its scaling does not match its features")
        width, projection = int(np.count_nonzero(kept)), None
        if stored.get("projection") is not None:
            projection = _finite(stored["projection"]).reshape(width + 1, -1)
            width = projection.shape[1]
        arrays = {name: _finite(values) for name, values in dict(stored["decider"]).items()}
        decider = DECIDERS[stored["kind"]](**arrays)
        if not decider.fits(width) or not (scale > 0).all():
            raise ValueError("its parameters do not fit together")
        slope, shift = map(float, _finite(stored.get("calibration", [1, 0])))
        squashed = bool(stored.get("squashed"))
        return cls(fill, mean, scale, kept != 0, decider, projection, squashed, slope, shift)


def _finite(values: object) -> Array:
    array = np.array(values, dtype=np.float64)
    if not np.isfinite(array).all():
        raise ValueError("a parameter is not a number")
    return array
