"""What names say about who is who: two spellings of one, and several files of one patient.

To take two people for one costs a study little. To take one for two inflates its accuracies.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from pathlib import PurePosixPath

# Folders of patients are many and small. Those of diagnoses or of years are few, or large.
_FEWEST_PATIENTS, _MOST_VISITS = 4, 12
_VISIT = re.compile(
    r"(?<![a-z])(?:visit|session|ses|run|day|week|month|trial|take|beat|map|ecg|rec|record"
    r"|recording|repeat|rep|pre|post|before|after|baseline|follow-?up|rest|exercise|v|t)"
    r"[ _-]?\d*(?![a-z\d])"
)
_UP_TO_PATIENT = re.compile(
    r".*(?<![^\W_])(?:p|pt|pat|patient|sub|subj|subject|participant|case)[ _-]?\d+"
)
_LAST_PART = re.compile(r"(?<=\d)(?:[ _.-]+[^\W_]+|[a-z]|\W*\(\d+\))$")


def plain(name: str) -> str:
    """The same for spellings that differ only in case, spaces or a number's leading zeros."""
    text = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    return (text.lstrip("0") or "0") if text.isdecimal() else text


def spelt_alike(names: Sequence[str]) -> tuple[list[str], list[list[str]]]:
    """Each name in the first of its spellings; and the spellings of those that have several."""
    spellings: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        spellings.setdefault(plain(name), []).append(name)
    several = [found for found in spellings.values() if len(found) > 1]
    return [spellings[plain(name)][0] for name in names], several


def first_visits(subjects: Sequence[str], drawn_from: Sequence[str] = ()) -> list[int]:
    """For each subject's name, the index of the first that seems to be of the same patient.

    So are ``P1/a.mat`` and ``P1/b.mat``, ``P1_a.mat`` and ``P1_b.mat``, or ``visit1/P1.mat`` and
    ``visit2/P1.mat``, where that makes many patients with a few subjects each. ``drawn_from``
    has all the names where the subjects are a sample, which has few from even a large folder.
    """
    paths, every = _as_paths(subjects), _as_paths(drawn_from or subjects)
    deepest = max((len(path.parts) for path in every), default=0)
    ways: list[Callable[[PurePosixPath], Hashable]] = [
        _without_visit,
        lambda path: (path.parent, _LAST_PART.sub("", _stem(path))),
        lambda path: str(path).partition("#")[0],
        *(partial(_folder, depth) for depth in range(1, deepest)),
    ]
    groupings = [
        [way(path) for path in paths] for way in ways if _is_like_patients(map(way, every))
    ]
    if _n_different(named := [_named_patient(path) for path in paths]) > 1:
        groupings.append(named)
    keys = min(groupings, key=_n_different, default=range(len(paths)))
    first_of: dict[Hashable, int] = {}
    return [first_of.setdefault(key, index) for index, key in enumerate(keys)]


def _as_paths(subjects: Sequence[str]) -> list[PurePosixPath]:
    return [PurePosixPath(plain(name).replace("!", "/")) for name in subjects]


def _folder(depth: int, path: PurePosixPath) -> tuple[str, ...]:
    """The path itself, where it does not lie so deep."""
    return path.parts[:depth]


def _named_patient(path: PurePosixPath) -> Hashable:
    """A name such as patient7 tells a patient, however many subjects they have."""
    found = _UP_TO_PATIENT.match(str(path))
    return found[0] if found else path


def _stem(path: PurePosixPath) -> str:
    """Without its extension, but with its number within a file of many."""
    return re.sub(r"\.[a-z]\w{0,6}(?:\.gz)?(?=#|$)", "", path.name)


def _without_visit(path: PurePosixPath) -> str:
    return _VISIT.sub("", f"{path.parent}/{_stem(path)}")


def _n_different(keys: Sequence[Hashable]) -> int:
    return len(set(keys))


def _is_like_patients(keys: Iterable[Hashable]) -> bool:
    sizes = list(Counter(keys).values())
    in_small_sets = sum(size for size in sizes if size <= _MOST_VISITS)
    return len(sizes) >= _FEWEST_PATIENTS and in_small_sets > sum(sizes) / 2


def joined(*groupings: Sequence[int]) -> list[int]:
    """Each subject's first fellow, where fellows in any of the groupings are one patient."""
    firsts = list(range(len(groupings[0])))

    def first_of(index: int) -> int:
        while firsts[index] != index:
            index = firsts[index]
        return index

    for grouping in groupings:
        for index, fellow in enumerate(grouping):
            earlier, later = sorted((first_of(index), first_of(fellow)))
            firsts[later] = earlier
    return [first_of(index) for index in range(len(firsts))]
