"""The two file formats.

Each holds the pipeline for its own library, and beside it a card: JSON with the facts and the same
model as plain numbers. This package reads the card alone, so a file keeps opening whatever becomes
of scikit-learn's classes, and nothing in it can run.
"""

import hashlib
import io
import json
import re
import zipfile
import zlib
from pathlib import Path
from types import ModuleType
from typing import Any

from bspm_misplace.core import MissingExtraError, ReadError

FORMAT_VERSION = 3
FORMATS = ("skops", "onnx")
CARD = "bspm-misplace.json"
LARGEST_BYTES = 256 * 2**20

# ONNX has no checksum, so ours covers the whole file with its own place zeroed.
_CHECKSUM_KEY, _BLANK = "sha256", b"sha256:" + b"0" * 64
_CHECKSUM = re.compile(rb"sha256:[0-9a-f]{64}")
_FOREIGN = "it is no exported classifier: give a file that `bspm-misplace export` wrote"
_PICKLE = "it is a pickle, which can run code and is never loaded: use `bspm-misplace export`"

Card = dict[str, Any]


def damaged(cause: object) -> str:
    return f"the classifier is damaged ({' '.join(str(cause).split())[:80]}): export it again"


def import_onnx(purpose: str) -> ModuleType:
    try:
        import onnx
    except ImportError:
        raise MissingExtraError(purpose, "onnx") from None
    return onnx


def as_skops(pipeline: Any, card: Card) -> bytes:
    """A skops file is a zip archive, and skops passes over a member that it did not write."""
    import skops.io

    buffer = io.BytesIO(skops.io.dumps(pipeline, compression=zipfile.ZIP_DEFLATED))
    with zipfile.ZipFile(buffer, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(CARD, json.dumps(card, allow_nan=False))
    return buffer.getvalue()


def as_onnx(graph: Any, card: Card) -> bytes:
    graph.metadata_props.add(key=CARD, value=json.dumps(card, allow_nan=False))
    graph.metadata_props.add(key=_CHECKSUM_KEY, value=_BLANK.decode())
    content = graph.SerializeToString()
    return content.replace(_BLANK, _checksum(content))


def _checksum(content: bytes) -> bytes:
    return b"sha256:" + hashlib.sha256(_CHECKSUM.sub(_BLANK, content)).hexdigest().encode()


def read_card(path: Path) -> Card:
    """The card of a file in either format, which is told by its content."""
    try:
        if not path.is_file():
            raise ReadError("there is no such file: give one that `bspm-misplace export` wrote")
        with path.open("rb") as file:
            content = file.read(LARGEST_BYTES)
        if content.startswith(b"PK"):
            return _skops_card(content)
        if content.startswith(b"\x08"):  # ONNX begins with its own version's field.
            return _onnx_card(content)
        is_pickle = content.startswith((b"\x80", b"c", b"(")) and content.endswith(b".")
        raise ReadError(_PICKLE if is_pickle else _FOREIGN)
    except ReadError as error:
        raise ReadError(f"{path}: {error}") from None
    except OSError as error:
        raise ReadError(f"{path}: {error.strerror}: check the path") from None


def _skops_card(content: bytes) -> Card:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            if CARD not in archive.namelist() or unpacked > LARGEST_BYTES:
                raise ReadError(_FOREIGN)
            if (member := archive.testzip()) is not None:
                raise ReadError(damaged(f"{member} fails its checksum"))
            return _parsed(archive.read(CARD))
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OSError) as error:
        raise ReadError(damaged(error)) from None


def _onnx_card(content: bytes) -> Card:
    onnx = import_onnx("reading an ONNX classifier")
    from google.protobuf.message import DecodeError

    try:
        entries = {one.key: one.value for one in onnx.load_from_string(content).metadata_props}
    except (DecodeError, ValueError) as error:
        raise ReadError(damaged(error)) from None
    if CARD not in entries:
        raise ReadError(_FOREIGN)
    card = _parsed(entries[CARD])
    if entries.get(_CHECKSUM_KEY) != _checksum(content).decode():
        raise ReadError(damaged("it fails its checksum"))
    return card


def _parsed(text: str | bytes) -> Card:
    try:
        card = json.loads(text)
        is_newer = card["format_version"] > FORMAT_VERSION
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise ReadError(damaged(error)) from None
    if is_newer:
        raise ReadError(
            f"it has format version {card['format_version']}, newer than the {FORMAT_VERSION} "
            "that this release reads: upgrade bspm-misplace"
        )
    return card
