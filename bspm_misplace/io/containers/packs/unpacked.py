"""A gzip, bzip2 or xz file as the file that it unpacks to, a block at a time."""

import bz2
import lzma
import zlib
from typing import Any

from bspm_misplace.core import ReadError
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Source

_BLOCK_BYTES = limits.MIB
_INPUT_BYTES = 1 << 17
_KEPT_BLOCKS = 3
_MOST_BOOKMARKS = 64  # Of 40 kB each.


def _decompressor(head: bytes) -> Any:
    if head.startswith(b"BZh"):
        return bz2.BZ2Decompressor()
    if head.startswith(b"\xfd7z"):
        return lzma.LZMADecompressor(memlimit=limits.UNPACKED_BYTES)
    return zlib.decompressobj(zlib.MAX_WBITS + 16)


class Unpacked:
    """Reading forward unpacks each byte once. Going back starts from the nearest bookmark, which
    only gzip allows, or else from the beginning.

    A damaged file seems to end at the damage, and ``is_damaged`` is then true.
    """

    def __init__(self, source: Source) -> None:
        self._source, self._position = source, 0
        self._blocks: dict[int, bytes] = {}
        self._bookmarks: dict[int, tuple[int, Any]] = {}
        self._bookmark_spacing = 4
        self.is_damaged = False
        self._restart(0)

    def tell(self) -> int:
        return self._position

    def seek(self, position: int) -> int:
        self._position = position
        return position

    def read(self, count: int) -> bytes:
        if not 0 <= count <= limits.UNPACKED_BYTES:
            raise ReadError("it is damaged (a header states an impossible size): copy it again")
        pieces = []
        while count:
            number, at = divmod(self._position, _BLOCK_BYTES)
            if not (piece := self._block(number)[at : at + count]):
                break
            pieces.append(piece)
            self._position += len(piece)
            count -= len(piece)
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
