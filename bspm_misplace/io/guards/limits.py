"""How large an input may be. Each limit lies above what real devices write."""

import zlib

from bspm_misplace.core import ReadError

MIB = 1 << 20
FILE_BYTES = 256 * MIB  # Of a format that has to be parsed whole.
UNPACKED_BYTES = 256 * MIB
HEADER_BYTES = 4 * MIB
XML_DEPTH = 64
XML_ELEMENTS = 1_000_000
JSON_VALUES = 1_000_000
WORKBOOK_ELEMENTS = 20_000_000
LINES = 4_000_000
HDF5_OBJECTS = 2_000_000
NESTING = 32  # Levels of structs, cells or groups.
VARIABLES = 100_000
CHANNELS = 512
MAP_CHANNELS = 4096  # In a file of arrays.
HIGHEST_RATIO = 200  # Of unpacked to packed size. No recording packs this well.
VALUES = 1 << 30  # Channels × samples of one read: 24 hours of 12 leads at 1000 Hz.


def check_bytes(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise ReadError(
            f"its {what} of {size / MIB:,.0f} MiB is over the limit of {limit // MIB} MiB: "
            "export a shorter recording, or save it as WFDB or EDF"
        )


def check_channels(count: int, limit: int = CHANNELS) -> None:
    if count > limit:
        raise ReadError(
            f"its lead count of {count:,} is over the limit of {limit} leads: "
            "export only the ECG's leads"
        )


def check_values(channels: int, samples: int) -> None:
    check_channels(channels)
    if channels * samples > VALUES:
        raise ReadError(
            f"its size of {channels * samples:,} samples is over the limit of {VALUES:,} for one "
            "read: choose a part with start= and duration="
        )


def unpacks_too_far() -> ReadError:
    return ReadError(
        f"its unpacked size is over the limit of {UNPACKED_BYTES // MIB} MiB: "
        "export a shorter recording, or save it as WFDB or EDF"
    )


def inflate(data: bytes | memoryview, room: int, *, raw: bool = False, keep: bool = True) -> bytes:
    """Unpack a zlib stream of at most ``room`` bytes. Its size is known before any is kept."""
    bits = -zlib.MAX_WBITS if raw else zlib.MAX_WBITS
    stream, size = zlib.decompressobj(bits), 0
    for at in range(0, len(data), 1 << 14):
        size += len(stream.decompress(data[at : at + (1 << 14)]))
        if size > room:
            raise unpacks_too_far()
        if stream.eof:
            break
    return zlib.decompress(data, bits, max(size, 1)) if keep else b""
