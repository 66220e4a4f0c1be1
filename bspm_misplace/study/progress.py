"""How a long step of the study shows its progress."""

from collections.abc import Callable, Iterable
from typing import Any

# Wraps results as they come, given their number and a label. tqdm is one.
Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]


def no_progress(results: Iterable[Any], total: int, label: str) -> Iterable[Any]:
    return results
