"""Whether a beat is one of the variants: other sites on purpose, or dextrocardia."""

from collections.abc import Sequence
from typing import NamedTuple

from bspm_misplace.beats import Beat


class Recognised(NamedTuple):
    name: str
    probability: float


def recognise_variants(beats: Sequence[Beat]) -> list[Recognised | None]:
    return [None for _ in beats]
