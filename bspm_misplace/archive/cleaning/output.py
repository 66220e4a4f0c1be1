"""The folder that `clean` writes: the manifest, and the corrected ECGs."""

import hashlib
import os
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from bspm_misplace.archive.cleaning.plan import Step
from bspm_misplace.archive.sources import Sources, file_of
from bspm_misplace.archive.table.reading import opened
from bspm_misplace.archive.table.sheet import Dialect, Sheet
from bspm_misplace.archive.table.text import as_message, as_source, source_key
from bspm_misplace.core import WriteError
from bspm_misplace.io.guards.atomic import atomic_path
from bspm_misplace.io.writers import write_ecg
from bspm_misplace.report import corrected_ecg

FORMAT_VERSION = 1
COLUMNS = ("source", "action", "path", "reason", "fault", "record_id", "format_version")
MANIFEST, CORRECTED = "manifest.csv", "corrected"
_OUR_FILE = re.compile(r"[\w-]*-[0-9a-f]{12}\.(?:hea|dat)|\.[0-9a-f]{12}\.part\.\w+")


class Output:
    def __init__(self, folder: Path, sources: Sources) -> None:
        self.folder, self.manifest, self._sources = folder, folder / MANIFEST, sources
        if os.path.lexists(self.manifest):
            with opened(self.manifest) as file:
                sheet = Sheet(file, needed=COLUMNS[:4])
            if not sheet.titles:
                raise WriteError(
                    f"{self.manifest} is no manifest of ours, and is left as it is: "
                    "choose another --out"
                )

    def refuse_to_change(self, source: str) -> None:
        """A source could be replaced or removed only if it were an earlier run's output."""
        if _OUR_FILE.fullmatch(source_key(source).rpartition("/")[2]):
            folder = Path(os.path.realpath(self._sources.path(source))).parent
            if folder == (self.folder / CORRECTED).resolve():
                raise WriteError(
                    f"the table's {source} lies where the output goes: choose another --out"
                )

    def path_of(self, step: Step) -> str:
        """Within the folder. The digest tells sources of one name apart, and faults too."""
        source, settings = source_key(step.row.source), self._sources.settings(step.row)
        made_of = repr((step.row.source, step.faults, settings.fs, settings.units))
        name = re.sub(r"\.\w+(?=#\d+$|$)", "", re.split(r"[/!]", source)[-1])
        stem = re.sub(r"[^A-Za-z0-9_]+", "-", name).strip("-")[-40:] or "ecg"
        return f"{CORRECTED}/{stem}-{hashlib.sha256(made_of.encode()).hexdigest()[:12]}.hea"

    def is_written(self, step: Step) -> bool:
        """The header gets its name last, so a record that has one is whole."""
        header = self.folder / self.path_of(step)
        source = Path(file_of(self._sources.path(step.row.source)))
        with suppress(OSError):
            is_whole = header.with_suffix(".dat").is_file()
            return is_whole and header.stat().st_mtime_ns >= source.stat().st_mtime_ns
        return False

    def write(self, step: Step) -> None:
        ecg = corrected_ecg(self._sources.ecg(step.row), step.faults)
        comment = f"corrected: {' and '.join(step.faults)} undone"
        write_ecg(ecg, self.folder / self.path_of(step), comment=comment)

    def write_manifest(self, steps: Iterable[Step]) -> None:
        dialect = Dialect()
        with atomic_path(self.manifest) as scratch, scratch.open("wb") as file:
            file.write(dialect.encode([COLUMNS]))
            file.writelines(dialect.encode([self._line(step)]) for step in steps)

    def _line(self, step: Step) -> list[str]:
        return [
            as_source(step.row.source),
            step.action,
            self.path_of(step) if step.action == "corrected" else "",
            as_message(step.reason),
            ";".join(step.faults),
            as_message(step.row.record_id),
            str(FORMAT_VERSION),
        ]

    def remove_all_but(self, paths: Collection[str]) -> None:
        """An earlier run's output for a decision that has changed since, or was cut short."""
        wanted = {Path(path).stem for path in paths}
        for file in [*(self.folder / CORRECTED).glob("*"), *self.folder.glob(".*.part.csv")]:
            if _OUR_FILE.fullmatch(file.name) and file.stem not in wanted:
                with suppress(OSError):
                    file.unlink()
