"""The finished splits of a study that is still running, or was interrupted."""

import hashlib
import json
import shutil
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from bspm_misplace.core import InputError, WriteError
from bspm_misplace.io.guards.atomic import atomic_path, write_text
from bspm_misplace.study.evaluation.protocols import Combination, SplitResult

FOLDER, IDENTITY = "unfinished-study", "identity.json"
_ARRAY_FIELDS = [field for field in SplitResult._fields if field != "warnings"]


def key_of(combination: Combination) -> str:
    """Changes with a user's code, so that a mended method's results are computed again."""
    return " ".join(f"{method.name}@{method.revision}" for method in combination)


class Checkpoints:
    """Kept in a folder inside the study's, until the study is written.

    A split's file holds its results by `key_of` their combination, and the digest of the study and
    split that they belong to. A file with another digest counts as not finished.
    """

    def __init__(self, out: Path) -> None:
        self._out, self._folder = out, out / FOLDER
        self._identity = ""

    def refuse_other(self, identity: dict[str, Any]) -> None:
        """Raise if splits are kept that differ in any of these entries."""
        if not any(self._folder.glob("split-*.npz")):
            return
        try:
            stored = dict(json.loads((self._folder / IDENTITY).read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            stored = {}
        for key, value in json.loads(json.dumps(identity)).items():
            if stored.get(key) != value:
                change = "" if key == "data" else f" ({stored.get(key)}, not {value})"
                raise InputError(
                    f"{self._out} holds an interrupted study with different {key}{change}: resume "
                    "it with the same data, settings and versions, choose another --out, "
                    "or add --restart"
                )

    def begin(self, identity: dict[str, Any]) -> None:
        self.refuse_other(identity)
        self._identity = json.dumps(identity, indent=1)
        write_text(self._folder / IDENTITY, self._identity)

    def load(self, number: int) -> dict[str, SplitResult]:
        """Empty for a split that is not finished, or whose file is damaged or another's."""
        try:
            with self._path(number).open("rb") as file, np.load(file, allow_pickle=False) as stored:
                if stored["digest"].item() != self._digest(number):
                    return {}
                arrays = [stored[field] for field in _ARRAY_FIELDS]
                warnings = json.loads(stored["warnings"].item())
                return {
                    key: SplitResult(*fields)._replace(warnings=tuple(warnings[key]))
                    for key, *fields in zip(warnings, *arrays, strict=True)
                }
        except (OSError, ValueError, KeyError, EOFError, BadZipFile):
            return {}

    def save(self, number: int, results: dict[str, SplitResult]) -> None:
        arrays: dict[str, Any] = {
            field: [getattr(result, field) for result in results.values()]
            for field in _ARRAY_FIELDS
        }
        warnings = json.dumps({key: result.warnings for key, result in results.items()})
        with atomic_path(self._path(number)) as scratch:
            np.savez(scratch, warnings=warnings, digest=self._digest(number), **arrays)

    def discard(self) -> None:
        try:
            if self._folder.exists():
                shutil.rmtree(self._folder)
        except OSError as error:
            raise WriteError(
                f"cannot remove {self._folder} ({error.strerror}): delete it"
            ) from None

    def _digest(self, number: int) -> str:
        return hashlib.sha256(f"{number} {self._identity}".encode()).hexdigest()

    def _path(self, number: int) -> Path:
        return self._folder / f"split-{number}.npz"
