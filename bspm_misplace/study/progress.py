"""How a long step of the study shows its progress."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import Any

from tqdm import tqdm

# Wraps results as they come, given their number and a label. tqdm is one.
Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]


def no_progress(results: Iterable[Any], total: int, label: str) -> Iterable[Any]:
    return results


def progress_bar(bars: ExitStack, results: Iterable[Any], total: int, label: str) -> Iterable[Any]:
    """On standard error, until ``bars`` is closed."""
    # Reading may end in an error, which should be the only line of a log that cannot be erased.
    hidden = None if label == "subjects" else False
    bar = tqdm(results, desc=label, total=total, leave=False, mininterval=0.5, disable=hidden)
    return bars.enter_context(bar)
