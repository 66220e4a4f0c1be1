"""What the other detectors say, for the report's ``methods``."""

import math
from collections import defaultdict
from collections.abc import Mapping
from numbers import Real

from bspm_misplace.beats import Beat
from bspm_misplace.core import INDEPENDENT_LEADS
from bspm_misplace.core.faults import is_fault
from bspm_misplace.detectors.fitted import lead_trouble
from bspm_misplace.detectors.interface import CannotJudge, Detector
from bspm_misplace.detectors.registry import known_detectors


def other_methods(
    beat: Beat | None, previous: Beat | None, has_previous: bool
) -> tuple[dict[str, list[str]], list[str]]:
    """The faults that each method names, and notes on those that could not judge, or not all.

    A beat is None where its ECG is unusable. Methods that compare two ECGs appear only where a
    previous one was given. No detector can make this raise.
    """
    methods: dict[str, list[str]] = {}
    methods_by_remark = defaultdict(list)
    for name, detector in known_detectors().items():
        if detector.needs_previous and not has_previous:
            continue
        try:
            methods[name], remark = _run_method(detector, beat, previous)
        except CannotJudge as reason:
            methods[name], remark = [], f"could not judge: {_one_line(reason)}"
        except (Exception, SystemExit) as error:
            methods[name], remark = [], f"failed with {type(error).__name__}: {_one_line(error)}"
        if remark:
            methods_by_remark[remark].append(name)
    notes = [
        f"{'Methods' if names[1:] else 'Method'} {', '.join(names)} {remark}."
        for remark, names in methods_by_remark.items()
    ]
    return methods, notes


def _run_method(
    detector: type[Detector], beat: Beat | None, previous: Beat | None
) -> tuple[list[str], str | None]:
    """The faults named, and which of the detector's own it had to leave out."""
    if beat is None:
        raise CannotJudge("no usable heartbeat")
    if detector.needs_previous and previous is None:
        raise CannotJudge("no usable heartbeat in the previous ECG")
    method = detector()
    scores = method.score(_copy(beat), None if previous is None else _copy(previous))
    _check_scores(scores)
    named = method.decide(scores)
    if not isinstance(named, tuple | list) or not all(map(is_fault, named)):
        raise ValueError(f"decide must return a tuple of faults, got {named!r}")
    left = [fault for fault in getattr(method, "faults", ()) if fault not in scores]
    if not left:
        return list(named), None
    reason = lead_trouble(beat, INDEPENDENT_LEADS) or "no score was given"
    return list(named), f"could not judge {', '.join(left)}: {reason}"


def _check_scores(scores: object) -> None:
    if not isinstance(scores, Mapping):
        raise TypeError(f"score must return a dict of faults and numbers, got {scores!r}")
    for fault, score in scores.items():
        if not is_fault(fault):
            raise ValueError(f"{fault!r} is no fault: choose from bm.FAULTS")
        if not isinstance(score, Real) or math.isnan(score):
            raise ValueError(f"the score of {fault} must be a number, got {score!r}")


def _copy(beat: Beat) -> Beat:
    """A detector may write to the samples that it is given."""
    return beat.with_signals(beat.signals.copy())


def _one_line(error: BaseException) -> str:
    return " ".join(str(error).split())[:200].rstrip(".") or "no reason given"
