"""The tasks that turn a map, an ECG or a seed into subjects. Each can be sent to a worker."""

import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bspm_misplace import torso
from bspm_misplace.beats import Beat, assess
from bspm_misplace.core import ECG, Array, NotAnECGError, ReadError, SignalError, SurfaceMap
from bspm_misplace.core.surface.layout import Layout
from bspm_misplace.datasets import ptbxl
from bspm_misplace.io import maps
from bspm_misplace.io.containers import Record
from bspm_misplace.io.guards.limits import MIB
from bspm_misplace.io.maps import order
from bspm_misplace.io.maps.opening import NotAMapError
from bspm_misplace.study.data.subjects import Subject, from_beat, from_map, sites_for
from bspm_misplace.study.moves import StudiedMove, has_sites_for
from bspm_misplace.study.validation import score_subject

SECONDS_READ = 10.0
_LARGEST_IN_ONE_GO = 32 * MIB


@dataclass(frozen=True)
class Candidate:
    """One map, ECG or other file: its subject, or else the ``reason`` that it gives none.

    Attributes:
        path, part, record_id: where it lies, as for `io.containers.Record`.
        foreign: whether it is plainly something else, such as a README.
        out_of_order: whether the reason is that its nodes are not in the Dalhousie order.
        model_scores: how the package's own models do on a map; see `study.validation`.
        patient: its patient, where its data set says so.
    """

    name: str
    path: Path | None = None
    part: str = ""
    record_id: str = ""
    subject: Subject | None = None
    reason: str = ""
    foreign: bool = False
    out_of_order: bool = False
    roughness: order.Roughness | None = None
    n_channels: int = 0
    origin_assumed: bool = False
    model_scores: Array | None = None
    patient: str = ""


Moves = Sequence[StudiedMove]
Source = Callable[[Moves], Iterable[Candidate]]


def generated_subject(
    number: int, seed: int, residual_noise: float, moves: Moves
) -> list[Candidate]:
    """Each has a seed of its own, so that the cohort is never in memory at once."""
    turn, name = number % len(ptbxl.GROUPS), f"generated-{number + 1}"
    beat = torso.generated_beats(turn + 1, np.random.SeedSequence([seed, number]))[turn]
    group, heart = ptbxl.GROUPS[turn], _heart(name, seed)
    subject = from_beat(beat, name, group, "generated", moves, heart, residual_noise)
    return [Candidate(name, subject=subject)]


def _heart(name: str, seed: int) -> np.random.SeedSequence:
    return np.random.SeedSequence([seed, zlib.crc32(name.encode(errors="backslashreplace"))])


@dataclass(frozen=True)
class ECGSource:
    """An ECG, whose moves are simulated."""

    item: Record | ECG
    name: str
    group: str
    seed: int
    fs: float | None
    units: str | None
    residual_noise: float
    patient: str = ""

    def _candidate(self) -> Candidate:
        """Where it lies, before it is read."""
        if isinstance(self.item, ECG):
            return Candidate(self.name)
        return Candidate(self.name, Path(self.item.path), self.item.part, self.item.record_id)

    def __call__(self, moves: Moves) -> list[Candidate]:
        try:
            beat, heart = self._beat(), _heart(self.name, self.seed)
            subject = from_beat(
                beat, self.name, self.group, "expanded", moves, heart, self.residual_noise
            )
        except (ReadError, SignalError) as error:
            reason = str(error).removeprefix(f"{getattr(self.item, 'source', '')}: ")
            foreign = isinstance(error, NotAnECGError)
            return [replace(self._candidate(), reason=reason, foreign=foreign)]
        return [replace(self._candidate(), subject=subject, patient=self.patient)]

    def _beat(self) -> Beat:
        ecg = self.item
        if isinstance(ecg, Record):
            ecg = ecg.read(duration=SECONDS_READ, fs=self.fs, units=self.units)
        beat = ecg if isinstance(ecg, Beat) else assess(ecg).beat
        if beat is None:
            raise SignalError("no heartbeat was found: check the recording")
        return beat


@dataclass(frozen=True)
class MapSource:
    """A map, or a file of any number of them.

    ``layout`` is the one that the user gave, and ``placement`` the one that the cohort has.
    """

    item: Path | SurfaceMap
    name: str
    fs: float | None
    units: str | None
    layout: Layout | None
    placement: Layout
    moves: Moves = ()

    def __call__(self, moves: Moves) -> Iterable[Candidate]:
        """A large file is left for the caller to go through, so that its maps never pile up."""
        candidates = replace(self, moves=moves)
        with suppress(OSError):  # Reading it says what is wrong.
            if isinstance(self.item, Path) and self.item.stat().st_size > _LARGEST_IN_ONE_GO:
                return candidates
        return list(candidates)

    def __iter__(self) -> Iterator[Candidate]:
        try:
            if isinstance(self.item, SurfaceMap):
                yield self._from_map(Candidate(self.name), maps.as_if_read(self.item, self.layout))
            else:
                yield from self._from_file(self.item)
        except ReadError as error:
            path = self.item if isinstance(self.item, Path) else None
            yield _refused(Candidate(self.name, path), error)

    def _from_file(self, path: Path) -> Iterator[Candidate]:
        for number, count, found in maps.each_map(
            path, fs=self.fs, units=self.units, layout=self.layout, duration=SECONDS_READ
        ):
            part = f"#{number}" if count > 1 else ""
            one = Candidate(self.name + part, path, part)
            yield (
                _refused(one, found) if isinstance(found, ReadError) else self._from_map(one, found)
            )

    def _from_map(self, one: Candidate, surface: SurfaceMap) -> Candidate:
        if surface.placement.rises_mm != self.placement.rises_mm:
            reason = "its V1 and V2 are at other heights than the first map's: study it apart"
            return replace(one, reason=reason)
        if not has_sites_for(self.moves, surface.layout):
            return replace(one, reason="its sites are not those of the first map: study it apart")
        roughness = order.roughness(surface)
        one = replace(one, roughness=roughness)
        if roughness and (cause := order.wrong_order([roughness])):
            return _refused(one, order.order_error("it", roughness.n_nodes, cause))
        try:
            sites = sites_for(self.moves, surface.placement)
            subject = from_map(surface, one.name, self.name if one.part else "", sites)
        except SignalError as error:
            return replace(one, reason=str(error))
        return replace(
            one,
            subject=subject,
            n_channels=len(surface.potentials),
            origin_assumed=surface.origin_assumed,
            model_scores=score_subject(subject, self.placement) if sites.raised else None,
        )


def _refused(one: Candidate, error: ReadError) -> Candidate:
    return replace(
        one,
        reason=str(error).removeprefix(f"{one.path}: "),
        foreign=isinstance(error, NotAMapError),
        out_of_order=isinstance(error, order.NodeOrderError),
    )
