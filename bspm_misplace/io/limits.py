"""How large an input may be. Each limit lies above what real devices write."""

from bspm_misplace.core import ReadError

MIB = 1 << 20
FILE_BYTES = 256 * MIB  # Of a format that has to be parsed whole.
UNPACKED_BYTES = 512 * MIB
HEADER_BYTES = 4 * MIB
XML_DEPTH = 64
XML_ELEMENTS = 1_000_000
CHANNELS = 512
VALUES = 1 << 29  # Channels × samples of one read: 24 hours of 12 leads at 500 Hz.


def check_bytes(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise ReadError(
            f"its {what} of {size / MIB:,.0f} MiB is over the limit of {limit // MIB} MiB: "
            "export a shorter recording, or save it as WFDB or EDF"
        )


def check_channels(count: int) -> None:
    if count > CHANNELS:
        raise ReadError(
            f"its lead count of {count:,} is over the limit of {CHANNELS} leads: "
            "export only the ECG's leads"
        )


def check_values(channels: int, samples: int) -> None:
    check_channels(channels)
    if channels * samples > VALUES:
        raise ReadError(
            f"its size of {channels * samples:,} samples is over the limit of {VALUES:,} for one "
            "read: choose a part with start= and duration="
        )
