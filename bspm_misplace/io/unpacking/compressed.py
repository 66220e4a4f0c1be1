"""Compressed files (gzip, bzip2, xz), and the deflated arrays within MATLAB and .npz files."""

import bz2
import lzma
import re
import tempfile
import threading
import weakref
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import IO, Any

from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Source, damaged

SUFFIXES = (".gz", ".bz2", ".xz")
_SIGNATURE = re.compile(rb"\x1f\x8b\x08|BZh[1-9]1AY&SY|\xfd7zXZ\0")
_KEPT_AT_ONCE = 16 * limits.MIB
_HEADER_BYTES = 4096  # Of an array.
_BLOCK_BYTES = limits.MIB
_INPUT_BYTES = 1 << 17
_KEPT_BLOCKS = 3
_MOST_BOOKMARKS = 64  # Of 40 kB each.


def is_compressed(head: bytes) -> bool:
    return _SIGNATURE.match(head) is not None


def unpacked(source: Source) -> Source:
    """What a compressed file holds, in memory. Any other file is returned as it is."""
    if not is_compressed(source.head):
        return source
    stream = Unpacked(source)
    data = stream.read(0, _KEPT_AT_ONCE)
    # A large content is only measured at first, so that refusing it takes little memory.
    if len(data) == _KEPT_AT_ONCE:
        if stream.read(limits.UNPACKED_BYTES, 1):
            raise limits.unpacks_too_far()
        data = stream.read(0, limits.UNPACKED_BYTES)
    if stream.is_damaged:
        raise damaged("compressed file", "it is cut short, or fails its checksum")
    path = source.path.with_suffix("") if source.path.suffix.lower() in SUFFIXES else source.path
    return replace(source, path=path, data=data, siblings=_CompressedSiblings(source))


@dataclass
class _CompressedSiblings:
    """The files beside a compressed one, which may be compressed too."""

    beside: Source

    def get(self, name: str, /) -> bytes | None:
        if plain := self.beside.sibling(name):
            return plain.whole()
        packed = self.beside.sibling(name + self.beside.path.suffix)
        return unpacked(packed).whole() if packed else None


def _decompressor(head: bytes) -> Any:
    if head.startswith(b"BZh"):
        return bz2.BZ2Decompressor()
    if head.startswith(b"\xfd7z"):
        return lzma.LZMADecompressor(memlimit=limits.UNPACKED_BYTES)
    return zlib.decompressobj(zlib.MAX_WBITS + 16)


class Unpacked:
    """A compressed file as the file that it unpacks to, a block at a time.

    Reading forward unpacks each byte once. Going back starts from the nearest bookmark, which only
    gzip allows, or else from the beginning. A damaged file seems to end at the damage, and
    ``is_damaged`` is then true.
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        self._blocks: dict[int, bytes] = {}
        self._bookmarks: dict[int, tuple[int, Any]] = {}
        self._bookmark_spacing = 4
        self.is_damaged = False
        self._restart(0)

    def read(self, offset: int, count: int) -> bytes:
        pieces = []
        while count > 0:
            number, at = divmod(offset, _BLOCK_BYTES)
            if not (piece := self._block(number)[at : at + count]):
                break
            pieces.append(piece)
            offset, count = offset + len(piece), count - len(piece)
        return b"".join(pieces)

    def _block(self, number: int) -> bytes:
        if number in self._blocks:
            return self._blocks[number]
        nearest = max((marked for marked in self._bookmarks if marked <= number), default=0)
        if number < self._next_block or nearest > self._next_block:
            self._restart(nearest)
        while self._next_block <= number and not self._has_ended:
            self._leave_bookmark()
            self._blocks[self._next_block] = self._unpack_block()
            self._next_block += 1
            if len(self._blocks) > _KEPT_BLOCKS:
                del self._blocks[next(iter(self._blocks))]
        return self._blocks.get(number, b"")

    def _restart(self, number: int) -> None:
        self._next_block, self._input, self._has_ended = number, b"", False
        self._blocks.clear()
        if number:
            self._offset, marked = self._bookmarks[number]
            self._state = marked.copy()
        else:
            self._offset, self._state = 0, _decompressor(self._source.head)

    def _leave_bookmark(self) -> None:
        state, number = self._state, self._next_block
        if number % self._bookmark_spacing or not hasattr(state, "copy") or state.eof:
            return
        self._bookmarks[number] = (self._offset - len(self._input), state.copy())
        if len(self._bookmarks) > _MOST_BOOKMARKS:
            self._bookmark_spacing *= 2
            spaced = [n for n in self._bookmarks if n % self._bookmark_spacing == 0]
            self._bookmarks = {n: self._bookmarks[n] for n in spaced}

    def _unpack_block(self) -> bytes:
        block = bytearray()
        try:
            while len(block) < _BLOCK_BYTES and not self._has_ended:
                # In small steps, since an error loses all the output of its step.
                block += self._unpack(min(_BLOCK_BYTES - len(block), 1 << 15))
        except (zlib.error, lzma.LZMAError, EOFError, OSError):
            self._has_ended = self.is_damaged = True
        return bytes(block)

    def _unpack(self, room: int) -> bytes:
        if self._state.eof:  # Parallel packers write one stream after another.
            self._input = self._state.unused_data + self._next_input()
            self._has_ended = not self._input.startswith(self._source.head[:2])
            if self._has_ended:
                return b""
            self._state = _decompressor(self._source.head)
        is_dry = not self._input and getattr(self._state, "needs_input", True)
        if is_dry:
            self._input = self._next_input()
            is_dry = not self._input
        piece: bytes = self._state.decompress(self._input, room)
        self._input = getattr(self._state, "unconsumed_tail", b"")
        if is_dry and not piece and not self._state.eof:
            raise EOFError
        return piece

    def _next_input(self) -> bytes:
        data = self._source.read(self._offset, _INPUT_BYTES)
        self._offset += len(data)
        return data


class Scratch:
    """A nameless file, into which one file's deflated arrays are unpacked as they are needed."""

    def __init__(self, source: Source) -> None:
        self.source, self.lock = source, threading.Lock()
        self.room = max(limits.UNPACKED_BYTES, limits.HIGHEST_RATIO * source.size)

    @cached_property
    def file(self) -> IO[bytes]:
        file = tempfile.SpooledTemporaryFile(4 * limits.MIB)  # noqa: SIM115 (closed with us)
        weakref.finalize(self, file.close)
        return file


@dataclass(eq=False)
class Deflated:
    """A deflated stream within a file, read as `Source` is. Its header needs no unpacking.

    A zip's member has a ``checksum``; without one, the stream is zlib's and holds its own.
    """

    scratch: Scratch
    start: int
    size: int  # Unpacked.
    checksum: int | None = None
    _unpacked_at: int | None = None
    _is_damaged: bool = False

    def __post_init__(self) -> None:
        self.scratch.room -= self.size
        if self.scratch.room < 0:
            raise limits.unpacks_too_far()

    def read(self, offset: int, count: int) -> bytes:
        if offset + count <= _HEADER_BYTES:
            packed = self.scratch.source.read(self.start, 2 * _HEADER_BYTES)
            return self._decompressor().decompress(packed, _HEADER_BYTES)[offset : offset + count]
        with self.open() as file:
            file.seek(offset, 1)
            return file.read(max(0, min(count, self.size - offset)))

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The scratch file, at this stream's first byte. If that is cut short, ``size`` shrinks."""
        with self.scratch.lock:
            if self._unpacked_at is None:
                self._unpacked_at, self._is_damaged = self.scratch.file.seek(0, 2), True
                self.size, self._is_damaged = self._unpack(), False
            if self._is_damaged:
                raise damaged("array", "it cannot be unpacked")
            self.scratch.file.seek(self._unpacked_at)
            yield self.scratch.file

    def _decompressor(self) -> Any:
        return zlib.decompressobj(zlib.MAX_WBITS if self.checksum is None else -zlib.MAX_WBITS)

    def _unpack(self) -> int:
        state, size, checksum = self._decompressor(), 0, 0
        with self.scratch.source.open() as file:
            file.seek(self.start)
            while not state.eof:
                packed = state.unconsumed_tail or file.read(_INPUT_BYTES)
                if not (piece := state.decompress(packed, _BLOCK_BYTES)) and not packed:
                    break
                if (size := size + len(piece)) > self.size:
                    raise damaged("array", "its unpacked size is more than it states")
                checksum = 0 if self.checksum is None else zlib.crc32(piece, checksum)
                self.scratch.file.write(piece)
        if self.checksum not in (None, checksum):
            raise damaged("array", "it fails its checksum")
        return size
