"""The folder that `clean` writes for one table: the manifest, and the corrected ECGs."""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from bspm_misplace.archive.cleaning.correcting import corrected_pieces
from bspm_misplace.archive.cleaning.plan import Step
from bspm_misplace.archive.sources import Sources, file_of
from bspm_misplace.archive.table import Row, read_screening
from bspm_misplace.archive.table.reading import opened
from bspm_misplace.archive.table.row import NewerFormatError, checked_version
from bspm_misplace.archive.table.text import as_message, as_source, source_key, unescaped
from bspm_misplace.core import WriteError
from bspm_misplace.io.guards.atomic import atomic_path
from bspm_misplace.io.user_tables import Dialect, MalformedLineError, Sheet
from bspm_misplace.io.writers.ecg import write_in_pieces

FORMAT_VERSION = 2
COLUMNS = (
    "source", "action", "path", "reason", "fault", "record_id", "format_version", "digest",
    "earlier_path", "table",
)  # fmt: skip
MANIFEST, CORRECTED = "manifest.csv", "corrected"
NEW_FOLDER = "choose another --out"
_OUR_FILE = re.compile(r"[\w-]*-[0-9a-f]{12}\.(?:hea|dat)|\.[0-9a-f]{12}\.part\.\w+")


class Output:
    """Call `claim` before anything is written."""

    def __init__(self, folder: Path, table: Path, sources: Sources) -> None:
        self.folder, self.manifest = folder, folder / MANIFEST
        self._table, self._sources = table, sources
        try:  # From the folder, so that the two can move together.
            name = os.path.relpath(table.resolve(), folder.resolve())
        except ValueError:  # On another drive.
            name = str(table.resolve())
        self._table_cell = as_source(Path(name).as_posix())
        self._earlier_paths: dict[str, str] = {}  # By source.
        self._wanted: set[str] = set()  # The names of the records that stay.

    def refuse_to_change(self, source: str) -> None:
        """A source could be replaced or removed only if it were an earlier run's output."""
        if _OUR_FILE.fullmatch(source_key(source).rpartition("/")[2]):
            folder = Path(os.path.realpath(self._sources.path(source))).parent
            if folder == (self.folder / CORRECTED).resolve():
                raise WriteError(f"the table's {source} lies where the output goes: {NEW_FOLDER}")

    def claim(self) -> None:
        """Raise WriteError if the folder's manifest is another table's, or none of ours."""
        if not os.path.lexists(self.manifest):
            return
        owner, listed = "", set()
        for cells in self._earlier_rows():
            owner = owner or cells["table"]
            listed.add(hash(source_key(cells["source"])))
            if path := cells["path"] or cells["earlier_path"]:
                self._earlier_paths[source_key(cells["source"])] = path
        own = {hash(source_key(row.source)) for row in read_screening(self._table)}
        if not owner:  # Format 1 did not name its table.
            is_ours = listed == own or not listed
        elif owner == self._table_cell:
            is_ours = not listed.isdisjoint(own)
        else:
            is_ours = listed <= own and self._was_renamed_from(self.folder / unescaped(owner))
        if not is_ours:
            named = owner and owner != self._table_cell
            whose = os.path.normpath(self.folder / owner) if named else "a table of other ECGs"
            raise WriteError(
                f"{self.folder} holds what was cleaned from {whose}, and a folder belongs to one "
                f"table: {NEW_FOLDER}"
            )

    def _was_renamed_from(self, owner: Path) -> bool:
        """Another site's table may have the same sources, but not the same digests."""
        if owner.exists():
            return owner.samefile(self._table)
        digests = {hash(row.digest) for row in read_screening(self._table)}
        listed = (cells["digest"] for cells in self._earlier_rows() if cells["action"] != "error")
        return all(hash(digest) in digests for digest in listed)

    def _earlier_rows(self) -> Iterator[dict[str, str]]:
        with opened(self.manifest) as file:
            sheet = Sheet(file, needed=COLUMNS[:4])
            if not sheet.titles:
                raise WriteError(
                    f"{self.manifest} is no manifest of ours, and is left as it is: {NEW_FOLDER}"
                )
            try:
                for line in sheet:
                    cells = {key: "".join(line[at : at + 1]) for key, at in sheet.columns.items()}
                    cells = dict.fromkeys(COLUMNS, "") | cells
                    if checked_version(cells["format_version"], FORMAT_VERSION) == 1:
                        cells |= dict.fromkeys(COLUMNS[-3:], "")  # They would be the user's own.
                    yield cells
            except NewerFormatError as error:
                raise WriteError(f"{self.manifest} {error}") from None
            except (MalformedLineError, ValueError):
                raise WriteError(
                    f"{self.manifest}, line {sheet.line_number} is damaged: {NEW_FOLDER}"
                ) from None

    def earlier_path(self, row: Row) -> str:
        """The record that an earlier run wrote for this source, if it is still there."""
        path = self._earlier_paths.get(source_key(row.source), "")
        return path if path and (self.folder / path).is_file() else ""

    def path_of(self, step: Step) -> str:
        """Within the folder. The hash tells apart the sources of one name, samples and faults."""
        row, settings = step.row, self._sources.settings(step.row)
        samples = (row.digest,) if _has_own_digest(row) else ()
        made_of = repr((row.source, step.faults, settings.fs, settings.units, *samples))
        name = re.sub(r"\.\w+(?=#\d+$|$)", "", re.split(r"[/!]", source_key(row.source))[-1])
        stem = re.sub(r"[^A-Za-z0-9_]+", "-", name).strip("-")[-40:] or "ecg"
        return f"{CORRECTED}/{stem}-{hashlib.sha256(made_of.encode()).hexdigest()[:12]}.hea"

    def is_written(self, step: Step) -> bool:
        """The header gets its name last, so a record that has one is whole.

        An older row's record is written again, since its name does not tell its samples.
        """
        header = self.folder / self.path_of(step)
        source = Path(file_of(self._sources.path(step.row.source)))
        with suppress(OSError):
            is_whole = _has_own_digest(step.row) and header.with_suffix(".dat").is_file()
            # The digest covers only the start of a long recording.
            return is_whole and header.stat().st_mtime_ns >= source.stat().st_mtime_ns
        return False

    def write(self, step: Step) -> None:
        pieces = partial(corrected_pieces, self._sources, step.row, step.faults)
        comment = f"corrected: {' and '.join(step.faults)} undone"
        write_in_pieces(pieces, self.folder / self.path_of(step), comment)

    def write_manifest(self, steps: Iterable[Step]) -> None:
        """It gets its name after the last step. Then what no row needs is removed."""
        dialect = Dialect()
        with atomic_path(self.manifest) as scratch, scratch.open("wb") as file:
            file.write(dialect.encode([COLUMNS]))
            file.writelines(dialect.encode([self._line(step)]) for step in steps)
        for left in [*(self.folder / CORRECTED).glob("*"), *self.folder.glob(".*.part.csv")]:
            if _OUR_FILE.fullmatch(left.name) and left.stem not in self._wanted:
                with suppress(OSError):
                    left.unlink()

    def _line(self, step: Step) -> list[str]:
        path = self.path_of(step) if step.faults and step.action != "drop" else ""
        earlier_path = self.earlier_path(step.row) if step.action == "error" else ""
        self._wanted.update(Path(kept).stem for kept in (path, earlier_path) if kept)
        return [
            as_source(step.row.source),
            step.action,
            path if step.action == "corrected" else "",
            as_message(step.reason),
            ";".join(step.faults),
            as_message(step.row.record_id),
            str(FORMAT_VERSION),
            as_message(step.row.digest),
            as_message(earlier_path),
            self._table_cell,
        ]


def _has_own_digest(row: Row) -> bool:
    """Whether it was screened with one, and did not only gain it when it was verified."""
    return row.format_version >= 3 and bool(row.digest)
