"""EDF, EDF+ and BDF, read only where the window lies."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from bspm_misplace.core import Array, NotAnECGError, ReadError
from bspm_misplace.io.formats.wfdb.signal_files import int24
from bspm_misplace.io.guards import limits
from bspm_misplace.io.marks import marks_in
from bspm_misplace.io.source import Recording, Source, cut_short, damaged
from bspm_misplace.io.steps import units
from bspm_misplace.io.steps.channels import common_rate, interpolation_notes
from bspm_misplace.io.steps.names import lead_of, leads_among
from bspm_misplace.io.steps.text import decode

BLOCK = 256
# Label, transducer, unit, physical and digital range, filters, samples a record, reserved.
FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
GAP = -32768  # In the files that we write. EDF has no mark of its own for a gap.
_VERSIONS = (b"0       ", b"\xffBIOSEMI")
_LARGE_RECORD = 1 << 20


@dataclass
class _Signal:
    label: str
    scale: float | None
    gain: float
    zero: float
    per_record: int
    at: int  # Its first byte within a record.

    @property
    def is_annotation(self) -> bool:
        return self.label.endswith("DF Annotations")


@dataclass
class _File:
    source: Source
    signals: list[_Signal]
    sample_bytes: int
    data_at: int
    record_bytes: int
    n_records: int
    record_seconds: float


def claims(source: Source) -> bool:
    head = source.head
    header_bytes = head[184:192].strip(b" \0")
    return head.startswith(_VERSIONS) and header_bytes.isdigit() and int(header_bytes) % BLOCK == 0


def _number(field: bytes) -> float:
    try:
        number = float(field.strip(b" \0").replace(b",", b"."))
    except ValueError:
        number = math.nan
    if not abs(number) < 1e15:
        raise damaged("EDF header", "a field that must be a number is not one")
    return number


def _open(source: Source) -> _File:
    head = source.head
    if len(head) < BLOCK:
        raise cut_short("its header", len(head), BLOCK)
    count, sample_bytes = int(_number(head[252:256])), 3 if head[0] == 0xFF else 2
    limits.check_channels(count)
    data_at = BLOCK * (count + 1)
    if source.size < data_at:
        raise cut_short("its header", source.size, data_at)
    table = source.read(BLOCK, BLOCK * count)
    starts = [count * at for at in accumulate(FIELD_WIDTHS, initial=0)]
    signals, record_bytes = [], 0
    for row in range(count):
        label, _, unit, *ranges, _, per_record, _ = (
            table[at + row * width :][:width]
            for at, width in zip(starts, FIELD_WIDTHS, strict=False)
        )
        name, scale = decode(label.strip(b" \0")), units.millivolts(decode(unit.strip(b" \0")))
        try:
            low, high, digital_low, digital_high = map(_number, ranges)
        except ReadError:  # Only a lead needs its range.
            low = high = digital_low = digital_high = 0.0
        gain = (high - low) / (digital_high - digital_low) if digital_high != digital_low else 0.0
        samples = int(_number(per_record))
        if samples < 0 or (lead_of(name) and not (gain and samples)):
            raise damaged("EDF header", "a signal has no samples or no range")
        signals.append(_Signal(name, scale, gain, low - gain * digital_low, samples, record_bytes))
        record_bytes += samples * sample_bytes
    n_records, seconds = int(_number(head[236:244])), _number(head[244:252])
    if not record_bytes or not seconds > 0:
        raise damaged("EDF header", "it has no signals, or records of no duration")
    if n_records <= 0:  # The recording was never closed.
        n_records = (source.size - data_at) // record_bytes
    if source.size < data_at + n_records * record_bytes:
        raise cut_short("it", source.size, data_at + n_records * record_bytes)
    return _File(source, signals, sample_bytes, data_at, record_bytes, n_records, seconds)


def read(source: Source) -> Recording:
    file = _open(source)
    signals = [s for s in file.signals if s.per_record and not s.is_annotation]
    if not signals:
        raise NotAnECGError("it holds only annotations: name the EDF file that holds the signals")
    labels, rates = [s.label for s in signals], [s.per_record for s in signals]
    per_record = common_rate(labels, rates, source)
    if not source.all_channels and not any(leads_among(tuple(labels))):
        signals = [s for s in signals if s.per_record == per_record]
    fs = round(per_record / file.record_seconds, 6)
    has_clock = any(signal.is_annotation for signal in file.signals)
    if source.head[193:197] == b"DF+D" and has_clock and file.n_records:
        digital = _read_interrupted(file, signals, per_record, fs)
    else:
        first, stop = source.window(fs, file.n_records * per_record)
        digital = _read_span(file, signals, per_record, first, stop)
    notes = marks_in([decode(source.head[88:168])])
    if notes:
        digital[digital == GAP] = np.nan
    notes += interpolation_notes(labels, rates, per_record)
    physical = digital * [[s.gain] for s in signals] + [[s.zero] for s in signals]
    labels, scales = [s.label for s in signals], [s.scale for s in signals]
    return Recording(physical, fs, labels, scales, notes, windowed=True)


def _read_span(
    file: _File, signals: list[_Signal], per_record: int, first: int, stop: int
) -> Array:
    """Samples ``first`` to ``stop``, counted at ``per_record`` samples a record."""
    limits.check_values(len(signals), stop - first)
    records = range(first // per_record, -(-stop // per_record))
    width, size = file.sample_bytes, file.record_bytes
    block = None
    if size < _LARGE_RECORD:
        data = file.source.read(file.data_at + records[0] * size, len(records) * size)
        block = np.frombuffer(data, np.uint8).reshape(-1, size)
    rows = np.empty((len(signals), stop - first))
    for row, signal in zip(rows, signals, strict=True):
        count = signal.per_record
        begin, end = first * count // per_record, -(-stop * count // per_record)
        if block is not None:
            data = block[:, signal.at : signal.at + count * width].tobytes()
            data = data[(begin - records[0] * count) * width : (end - records[0] * count) * width]
        else:
            spans = [(r, max(begin - r * count, 0), min(end - r * count, count)) for r in records]
            data = b"".join(
                file.source.read(file.data_at + r * size + signal.at + a * width, (b - a) * width)
                for r, a, b in spans
            )
        values = np.frombuffer(data, "<i2") if width == 2 else int24(data)
        if count == per_record:
            row[:] = values
        else:
            times = np.arange(first, stop) * count / per_record
            row[:] = np.interp(times, np.arange(begin, end), values)
    return rows


def _read_interrupted(file: _File, signals: list[_Signal], per_record: int, fs: float) -> Array:
    """EDF+D: each record states its own time, and what lies between records is a gap."""
    clock = next((s for s in file.signals if s.is_annotation), file.signals[-1])

    def seconds(record: int) -> float:
        stamp = file.source.read(file.data_at + record * file.record_bytes + clock.at, 40)
        return _number(stamp.partition(b"\x14")[0])

    origin = seconds(0)

    def onset(record: int) -> int:
        return round((seconds(record) - origin) * fs)

    first, stop = file.source.window(fs, onset(file.n_records - 1) + per_record)
    gap_bytes = 8 * len(signals) * (stop - first - file.n_records * per_record)
    limits.check_bytes(gap_bytes, limits.UNPACKED_BYTES, "unpacked size")
    limits.check_values(len(signals), stop - first)
    rows = np.full((len(signals), stop - first), np.nan)
    records = range(file.n_records)
    opening = max(0, bisect_right(records, first, key=onset) - 1)  # The window begins in it.
    for record in records[opening:]:
        at = onset(record)
        if at >= stop:
            break
        begin, end, shift = max(at, first), min(at + per_record, stop), record * per_record - at
        if begin < end:
            span = _read_span(file, signals, per_record, begin + shift, end + shift)
            rows[:, begin - first : end - first] = span
    return rows
