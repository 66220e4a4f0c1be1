"""What decides a study's tables, apart from its data."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import product
from numbers import Integral
from typing import Any, Self, TypeVar

from bspm_misplace.core import CHEST_LEADS, InputError, Move

# In the order of the paper's Table 2.
RANKERS = ("jmi", "mifs", "mrmr", "relief", "entropy")
CLASSIFIERS = ("fine_tree", "coarse_tree", "logistic", "linear_svm", "quadratic_svm")
ELIMINATIONS = ("paper", "compact", "none")
NO_RANKER = "none"  # What the tables call the ranker where the elimination is "none".
PROTOCOLS = ("paper", "nested")
LEADS = ("V1", "V2")
SPACES = (1, 2, 3)

Choice = TypeVar("Choice")


def one_of(name: str, value: Choice, allowed: Sequence[Choice]) -> Choice:
    if value not in allowed:
        raise InputError(f"{name} must be one of {', '.join(map(str, allowed))}; got {value!r}")
    return allowed[allowed.index(value)]


def whole_number(name: str, value: object, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, got {value!r}")
    return int(value)


def _moves(given: object) -> tuple[str, ...]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    moves = list(given) if several else [given]  # type: ignore[call-overload]
    return _names("move", [str(move) if isinstance(move, Move) else move for move in moves])


def _names(option: str, given: object) -> tuple[str, ...]:
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"{option} must be one or more names, got {given!r}")
    return tuple(dict.fromkeys(map(str, names)))


@dataclass(frozen=True)
class StudySettings:
    """The options of `reproduce` that decide its tables.

    Attributes:
        leads: those that are judged, each under the moves that move it.
        spaces, moves: the intercostal spaces of V1 and V2, and any other moves by name.
        moved: "together" where all a move's leads move, and "alone" where only the judged one does.
        compare: whether each of several feature sets is also scored by itself.
        residual_noise: how much is added to right and moved leads, beyond the simulator's own.
    """

    features: tuple[str, ...] = ("paper",)
    protocols: tuple[str, ...] = PROTOCOLS
    leads: tuple[str, ...] = LEADS
    spaces: tuple[int, ...] = SPACES
    moved: str = "together"
    backend: str = "numpy"
    compare: bool = True
    seed: int = 0
    rankers: tuple[str, ...] = RANKERS
    classifiers: tuple[str, ...] = CLASSIFIERS
    elimination: str = "paper"
    residual_noise: float = 0.0
    moves: tuple[str, ...] = ()
    learning_curve: bool = False

    @classmethod
    def from_options(
        cls,
        *,
        features: str | Iterable[str],
        protocol: str,
        lead: str | None,
        ics: int | None,
        moved: str,
        backend: str,
        compare: bool,
        seed: int,
        rankers: str | Iterable[str] | None,
        classifiers: str | Iterable[str] | None,
        elimination: str,
        residual_noise: float,
        move: str | Move | Iterable[str | Move] | None = None,
        learning_curve: bool = False,
    ) -> Self:
        """Check the options as users give them."""
        if not isinstance(residual_noise, int | float) or not 0 <= residual_noise < math.inf:
            raise InputError(f"residual_noise must be 0 or more, got {residual_noise!r}")
        one_of("protocol", protocol, (*PROTOCOLS, "both"))
        if move is not None and ics is not None:
            raise InputError("--move replaces the three spaces: leave out --ics, or --move")
        if move is None and lead in CHEST_LEADS and lead not in LEADS:
            raise InputError(
                f"lead must be V1 or V2 for the paper's spaces: to study {lead}, "
                f"add a move such as --move {lead}:down:50"
            )
        leads, spaces = (LEADS, SPACES) if move is None else (CHEST_LEADS, ())
        ranker_names = RANKERS if rankers is None else _names("rankers", rankers)
        return cls(
            features=_names("features", features),
            protocols=PROTOCOLS if protocol == "both" else (protocol,),
            leads=leads if lead is None else (one_of("lead", lead, leads),),
            spaces=spaces if ics is None else (one_of("ics", ics, SPACES),),
            moved=one_of("moved", moved, ("together", "alone")),
            backend=one_of("backend", backend, ("numpy", "skfeature")),
            compare=bool(compare),
            seed=whole_number("seed", seed, 0),
            rankers=(NO_RANKER,) if elimination == "none" else ranker_names,
            classifiers=CLASSIFIERS if classifiers is None else _names("classifiers", classifiers),
            elimination=one_of("elimination", elimination, ELIMINATIONS),
            residual_noise=float(residual_noise),
            moves=() if move is None else _moves(move),
            learning_curve=bool(learning_curve),
        )

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """A setting that an older study lacks takes its default."""
        values = {field.name: stored.get(field.name, field.default) for field in fields(cls)}
        for name, value in values.items():
            if isinstance(value, list):
                values[name] = tuple(value)
        return cls(**values)

    def to_json(self) -> dict[str, Any]:
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in vars(self).items()
        }

    def moving(self, judged: str) -> tuple[str, ...] | None:
        """The leads that move while that one is judged; None for all of a move's."""
        return (judged,) if self.moved == "alone" else None

    @property
    def has_choices(self) -> bool:
        """Whether there are features to eliminate, or classifiers to choose among."""
        return self.elimination != "none" or len(self.classifiers) > 1

    @property
    def believed_protocol(self) -> str:
        return "nested" if "nested" in self.protocols else "paper"

    @property
    def combinations(self) -> list[tuple[str, str]]:
        """Every ranker with every classifier, ranker by ranker."""
        return list(product(self.rankers, self.classifiers))

    @property
    def combined(self) -> str:
        """The name of all the feature sets taken together, which the study's tables are about."""
        return "+".join(self.features)

    @property
    def candidates(self) -> tuple[str, ...]:
        """The feature sets, and their combination, that are scored."""
        is_compared = self.compare and len(self.features) > 1
        return (*self.features, self.combined) if is_compared else (self.combined,)
