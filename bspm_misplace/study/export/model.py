"""A fitted pipeline as plain arrays, which no library's version can outdate."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.core import Array


@dataclass(frozen=True)
class Form:
    """A linear or quadratic classifier: the log-odds are x·square·x + linear·x + constant."""

    square: Array
    linear: Array
    constant: Array

    def probability(self, rows: Array) -> Array:
        log_odds = ((rows @ self.square + self.linear) * rows).sum(axis=1) + self.constant
        return np.exp(-np.logaddexp(0, -log_odds))

    def fits(self, width: int) -> bool:
        shapes = self.square.shape, self.linear.shape, self.constant.shape
        return shapes == ((width, width), (width,), ())


@dataclass(frozen=True)
class Leaves:
    """A tree: a row belongs to the leaf with above < x ≤ up_to in every column."""

    above: Array
    up_to: Array
    probabilities: Array

    def probability(self, rows: Array) -> Array:
        single = rows.astype(np.float32)[:, None]  # scikit-learn's trees round their input so.
        return ((self.above < single) & (single <= self.up_to)).all(axis=2) @ self.probabilities

    def fits(self, width: int) -> bool:
        shapes_agree = self.above.shape == self.up_to.shape == (self.probabilities.size, width)
        in_range = ((self.probabilities >= 0) & (self.probabilities <= 1)).all()
        return bool(shapes_agree and self.probabilities.ndim == 1 and in_range)


_DECIDERS: dict[str, type[Form | Leaves]] = {"form": Form, "leaves": Leaves}


@dataclass(frozen=True)
class Model:
    """Filling, scaling, selection and a calibrated classifier. ``kept`` marks the used columns."""

    fill: Array
    mean: Array
    scale: Array
    kept: NDArray[np.bool_]
    decider: Form | Leaves

    def probability(self, rows: Array) -> Array:
        """For each row of features, the probability that the lead is too high."""
        standard = (np.where(np.isnan(rows), self.fill, rows) - self.mean) / self.scale
        return self.decider.probability(standard[:, self.kept])

    def to_json(self) -> dict[str, Any]:
        kind = next(name for name, known in _DECIDERS.items() if isinstance(self.decider, known))
        arrays = {field.name: getattr(self.decider, field.name) for field in fields(self.decider)}
        scaling = {name: getattr(self, name).tolist() for name in ("fill", "mean", "scale", "kept")}
        decider = {name: array.tolist() for name, array in arrays.items()}
        return scaling | {"kind": kind, "decider": decider}

    @classmethod
    def from_json(cls, stored: dict[str, Any], n_features: int) -> "Model":
        """Raises ValueError, KeyError or TypeError for what is not a model of that width."""
        fill, mean, scale, kept = (
            _finite(stored[key]) for key in ("fill", "mean", "scale", "kept")
        )
        arrays = {name: _finite(values) for name, values in dict(stored["decider"]).items()}
        decider = _DECIDERS[stored["kind"]](**arrays)
        if any(array.shape != (n_features,) for array in (fill, mean, scale, kept)):
            raise ValueError("its scaling does not match its features")
        if not decider.fits(int(np.count_nonzero(kept))) or not (scale > 0).all():
            raise ValueError("its parameters do not fit together")
        return cls(fill, mean, scale, kept != 0, decider)


def _finite(values: object) -> Array:
    array = np.array(values, dtype=np.float64)
    if not np.isfinite(array).all():
        raise ValueError("a parameter is not a number")
    return array
