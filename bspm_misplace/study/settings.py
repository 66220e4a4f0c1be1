"""What decides a study's tables, apart from its data."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from numbers import Integral
from typing import TypeVar

from bspm_misplace.core import InputError

# In the order of the paper's Table 2.
RANKERS = ("jmi", "mifs", "mrmr", "relief", "entropy")
CLASSIFIERS = ("fine_tree", "coarse_tree", "logistic", "linear_svm", "quadratic_svm")
PAIRS = tuple(product(RANKERS, CLASSIFIERS))
PROTOCOLS = ("paper", "nested")
LEADS = ("V1", "V2")
SPACES = (1, 2, 3)
RIGHT_SPACE = 4
ORDINALS = {1: "1st", 2: "2nd", 3: "3rd", 4: "4th"}

Choice = TypeVar("Choice")


def one_of(name: str, value: Choice, allowed: Sequence[Choice]) -> Choice:
    if value not in allowed:
        raise InputError(f"{name} must be one of {', '.join(map(str, allowed))}; got {value!r}")
    return allowed[allowed.index(value)]


def whole_number(name: str, value: object, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, got {value!r}")
    return int(value)


@dataclass(frozen=True)
class Settings:
    """``moved`` is "together" where V1 and V2 both rise, and "alone" where only one does.

    ``compare`` also scores each of several feature sets by itself.
    """

    features: tuple[str, ...] = ("paper",)
    protocols: tuple[str, ...] = PROTOCOLS
    leads: tuple[str, ...] = LEADS
    spaces: tuple[int, ...] = SPACES
    moved: str = "together"
    backend: str = "numpy"
    compare: bool = True
    seed: int = 0

    @classmethod
    def from_options(
        cls,
        features: str | Iterable[str],
        protocol: str,
        lead: str | None,
        ics: int | None,
        moved: str,
        backend: str,
        compare: bool,
        seed: int,
    ) -> "Settings":
        """Check the options as users give them."""
        names = (features,) if isinstance(features, str) else tuple(dict.fromkeys(features))
        if not names or not all(isinstance(name, str) for name in names):
            raise InputError(f"features must be one or more names of feature sets, got {names!r}")
        one_of("protocol", protocol, (*PROTOCOLS, "both"))
        return cls(
            features=names,
            protocols=PROTOCOLS if protocol == "both" else (protocol,),
            leads=LEADS if lead is None else (one_of("lead", lead, LEADS),),
            spaces=SPACES if ics is None else (one_of("ics", ics, SPACES),),
            moved=one_of("moved", moved, ("together", "alone")),
            backend=one_of("backend", backend, ("numpy", "skfeature")),
            compare=bool(compare),
            seed=whole_number("seed", seed, 0),
        )

    @property
    def combined(self) -> str:
        """The name of all the feature sets taken together, which the study's tables are about."""
        return "+".join(self.features)

    @property
    def candidates(self) -> tuple[str, ...]:
        """The feature sets, and their combination, that are scored."""
        is_compared = self.compare and len(self.features) > 1
        return (*self.features, self.combined) if is_compared else (self.combined,)
