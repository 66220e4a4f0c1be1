"""Things by name: ours, a plugin file's, a notebook's and other packages'."""

import hashlib
import os
import re
import sys
import traceback
from collections.abc import Callable, Collection
from pathlib import Path
from types import ModuleType
from typing import Any, Generic, TypeVar

from bspm_misplace.core.errors import InputError

Entry = TypeVar("Entry")
_PLUGIN_PREFIX = "bspm_plugin_"


class Registry(Generic[Entry]):
    """The feature sets, detectors, classifiers or rankers that a user can choose by name.

    Args:
        kind: what an entry is called in messages, such as "feature set".
        entry_point_group: where installed packages offer theirs.
        register: registers what an entry point names, given its name and that object.
        error: raised where another package's entry fails to import.
        replaceable: names of ours that were once free, so that a user's own entry outranks ours.
    """

    def __init__(
        self,
        kind: str,
        entry_point_group: str | None = None,
        register: Callable[[str, Any], object] | None = None,
        error: type[InputError] = InputError,
        replaceable: Collection[str] = (),
    ) -> None:
        self.kind = kind
        self._replaceable = replaceable
        self._namesakes_of: dict[str, list[Any]] = {}
        self.built_in: dict[str, Entry] = {}
        self.added: dict[str, Entry] = {}
        self._group, self._register, self._error = entry_point_group, register, error

    def check_name(self, name: object, remedy: str) -> None:
        """Refuse a name that could not stand in a file's name, or that is one of ours."""
        if not isinstance(name, str) or not re.fullmatch(r"\w[\w.-]*", name):
            raise InputError(
                f"a {self.kind} needs a name of letters, digits, '_', '.' and '-', "
                f"got {name!r}: {remedy}"
            )
        if name in self.built_in and name not in self._replaceable:
            raise InputError(f"the {self.kind} {name!r} is built in: choose another name")

    def add(self, name: str, entry: Entry, defined_in: str) -> None:
        """A second entry of one name replaces the first, as when a notebook's cell is run again.

        ``defined_in`` is the name of the module that defines it, which tells ours from a user's.
        """
        is_ours = defined_in.startswith("bspm_misplace.")
        (self.built_in if is_ours else self.added)[name] = entry

    def loaded(self) -> dict[str, Entry]:
        """Every registered entry by name, ours first."""
        return self.built_in | self.added

    def names(self) -> list[str]:
        """The registered names, and those that installed packages offer."""
        return sorted({*self.loaded(), *(offer.name for offer in self._offers())})

    def get(self, name: str) -> Entry:
        """The entry of that name. Another package's is imported on first use."""
        if name not in self.loaded():
            # One module may register entries under other names than its entry point's.
            for offer in sorted(self._offers(), key=lambda offer: offer.name != name):
                self._load_offer(offer, name)
                if name in self.added:
                    break
        elif name in self._replaceable and name not in self.added:
            for offer in self._namesakes(name):
                self._load_offer(offer, name)
        if name not in self.loaded():
            raise InputError(
                f"the {self.kind} {name!r} is not loaded: choose from {', '.join(self.names())}, "
                "or give the file that defines it with --plugin"
            )
        return self.loaded()[name]

    def _offers(self) -> list[Any]:
        from importlib.metadata import entry_points  # Slow to import, and seldom needed.

        return list(entry_points(group=self._group)) if self._group else []

    def _namesakes(self, name: str) -> list[Any]:
        """Other packages' entry points of that name. They are sought once, for that is slow."""
        if name not in self._namesakes_of:
            self._namesakes_of[name] = [offer for offer in self._offers() if offer.name == name]
        return self._namesakes_of[name]

    def _load_offer(self, offer: Any, wanted: str) -> None:
        try:
            target = offer.load()
        except (Exception, SystemExit) as error:
            if offer.name != wanted:
                return
            raise self._error(
                f"the {self.kind} {wanted!r} ({offer.value}) failed to import with "
                f"{error_in_one_line(error, '')}: mend or reinstall its package"
            ) from error
        is_taken = offer.name in (self.added if offer.name in self._replaceable else self.loaded())
        if not is_taken and callable(target) and self._register:
            self._register(offer.name, target)


def run_plugin(path: str | os.PathLike[str], error: type[InputError] = InputError) -> None:
    """Run a Python file, whose decorators register what it defines.

    The file may import the modules that lie beside it.
    """
    file = Path(path).resolve()
    try:
        source = file.read_bytes()
    except OSError as cause:
        raise error(
            f"cannot read the plugin {path} ({cause.strerror}): give the path of a Python file"
        ) from None
    module = ModuleType(f"{_PLUGIN_PREFIX}{hashlib.sha256(os.fsencode(file)).hexdigest()[:12]}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))
    try:
        exec(compile(source, str(file), "exec"), module.__dict__)
    except (Exception, SystemExit) as cause:
        raise error(
            f"the plugin {path} failed to import with "
            f"{error_in_one_line(cause, str(file))}: mend it"
        ) from cause


def plugin_of(function: object) -> str | None:
    """The path of the plugin that defines a function or class, or None if no plugin does."""
    module = str(getattr(function, "__module__", ""))
    return sys.modules[module].__file__ if module.startswith(_PLUGIN_PREFIX) else None


def source_file_of(function: object) -> str:
    """The file that defines a function, or "" where that is not known."""
    return getattr(getattr(function, "__code__", None), "co_filename", plugin_of(function) or "")


def error_in_one_line(error: BaseException, source_file: str) -> str:
    """An error of a user's code, with the last line of ``source_file`` that it passed through."""
    text = f"{type(error).__name__}: {' '.join(str(error).split())}"
    frames = [at for at in traceback.extract_tb(error.__traceback__) if at.filename == source_file]
    if not frames:
        return text
    code = f", `{frames[-1].line}`" if frames[-1].line else ""
    return f"{text} ({Path(source_file).name}, line {frames[-1].lineno}{code})"
