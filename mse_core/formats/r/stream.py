"""Moves through the bytes of an R file within the size limits, and skips its functions, calls and byte code."""

import struct
from collections.abc import Generator
from typing import Any

from ... import limits
from ...errors import InputError
from . import codes

_integer_at = struct.Struct(">i").unpack_from
SAVE_ALONE = 'In R, save the assessment alone, with saveRDS(x, "assessment.rds").'


class Stream:
    """Reads integers and text. It checks each stated length against the file's size before memory is allocated."""

    def __init__(self, content: bytes, name: str, position: int) -> None:
        self.content = content
        self.name = name
        self.position = position
        self._items = self._expanded = 0

    def damaged(self, why: str) -> InputError:
        return InputError(
            f"{self.name} is damaged: {why}. Copy it again, or save it again from R.", code="damaged-file"
        )

    def cut_short(self) -> InputError:
        return self.damaged("it ends before its contents do")

    def too_many(self, what: str, limit: int) -> InputError:
        return InputError(
            f"{self.name} has over {limit:,} {what}, which is the limit. {SAVE_ALONE}", code="too-large"
        )

    def require_at_most(self, what: str, size: float, limit: int) -> None:
        limits.require_at_most(f"{self.name}: {what}", size, limit, SAVE_ALONE)

    def count(self, items: int) -> None:
        """Count items that are about to be read, and refuse too many."""
        self._items += items
        if self._items > limits.MAX_R_ITEMS:
            raise self.too_many("items", limits.MAX_R_ITEMS)

    def expand(self, length: int) -> None:
        """Count the numbers in a sequence such as 1:10, which takes no space in the file, and refuse too many."""
        self._expanded += length
        if self._expanded > limits.MAX_R_SEQUENCE:
            raise self.too_many("numbers in sequences", limits.MAX_R_SEQUENCE)

    def integer(self) -> int:
        try:
            (value,) = _integer_at(self.content, self.position)
        except struct.error:
            raise self.cut_short() from None
        self.position += 4
        return value

    def length(self, least_bytes_each: int) -> int:
        """Read the length of a vector, which must fit in the rest of the file."""
        length = self.integer()
        if length == -1:
            length = (self.integer() << 32) + (self.integer() & 0xFFFFFFFF)
        if length < 0:
            raise self.damaged("a vector has a negative length")
        if length * least_bytes_each > len(self.content) - self.position:
            raise self.cut_short()
        self.require_at_most("the length of a vector", length, limits.MAX_R_LENGTH)
        return length

    def skip(self, size: int) -> int:
        """Skip `size` bytes, and return the position of the first."""
        start = self.position
        if not 0 <= size <= len(self.content) - start:
            raise self.cut_short()
        self.position += size
        return start

    def skip_texts(self, count: int) -> None:
        self.count(count)
        for _ in range(count):
            if self.integer() & 0xFF != codes.STRING:
                raise self.damaged("text was expected, and something else was found")
            if (size := self.integer()) != -1:
                self.skip(size)

    def texts_at(self, position: int, count: int) -> list[str]:
        """Read texts that were skipped earlier."""
        again = Stream(self.content, self.name, position)
        return [again.text() for _ in range(count)]

    def text(self) -> str:
        """Read one text; NA becomes "". Text with no stated encoding is tried as UTF-8, and then as Latin-1."""
        flags = self.integer()
        size = self.integer()
        if flags & 0xFF != codes.STRING:
            raise self.damaged("text was expected, and something else was found")
        if size == -1:
            return ""
        start = self.skip(size)
        raw = self.content[start : self.position]
        try:
            return raw.decode("latin-1" if flags & codes.IS_LATIN_1 else "utf-8")
        except UnicodeDecodeError:
            return raw.decode("latin-1")


PAIRS = frozenset({codes.PAIRLIST, codes.CLOSURE, codes.PROMISE, codes.CALL, codes.DOTS})
BYTES_EACH = {codes.LOGICAL: 4, codes.INTEGER: 4, codes.DOUBLE: 8, codes.COMPLEX: 16, codes.RAW: 1}
_CELLS_WITH_ATTRIBUTES = (codes.PAIRLIST_WITH_ATTRIBUTES, codes.CALL_WITH_ATTRIBUTES)
_CELLS = frozenset({codes.PAIRLIST, codes.CALL, codes.FIRST_OF_REPEATS, *_CELLS_WITH_ATTRIBUTES})
# What can come next: an item, a constant of byte code (or part of a call in it), or the number of constants.
_ITEM, _CONSTANT, _COUNT = range(3)


def skip_code(stream: Stream, word: int) -> Generator[int, Any, None]:
    """Skip to the end of the item that began with `word`.

    Yield the first word of each object that the rest of the file may refer to. The caller must read that object.
    """
    pending: list[tuple[int, int]] = []  # a stack of what must come next, and how many times
    step = _ITEM
    integer = stream.integer
    while True:
        if step == _COUNT:
            _expect(stream, pending, _CONSTANT, word)
        elif step == _CONSTANT:
            _skip_byte_code(stream, pending, word)
        elif (kind := word & 0xFF) in codes.WITHOUT_CONTENT or (kind == codes.REFERENCE and word >> 8):
            pass
        elif not _skip_item(stream, pending, word):
            yield word
        if not pending:
            return
        step, count = pending.pop()
        if count > 1:
            pending.append((step, count - 1))
        word = integer()


def _expect(stream: Stream, pending: list[tuple[int, int]], step: int, count: int) -> None:
    if count < 0 or 4 * count > len(stream.content) - stream.position:
        raise stream.cut_short()
    if count:
        stream.count(count)
        pending.append((step, count))
        if len(pending) > limits.MAX_R_DEPTH:
            stream.require_at_most("the depth of nesting", len(pending), limits.MAX_R_DEPTH)


def _skip_item(stream: Stream, pending: list[tuple[int, int]], word: int) -> bool:
    """Begin to skip an item. Return False if it is of a kind that cannot be skipped."""
    kind = word & 0xFF
    items_within = 1 if word & codes.HAS_ATTRIBUTES else 0
    if kind in PAIRS:
        items_within += 3 if word & codes.HAS_TAG else 2
    elif kind in BYTES_EACH:
        stream.skip(stream.length(BYTES_EACH[kind]) * BYTES_EACH[kind])
    elif kind == codes.CHARACTER:
        stream.skip_texts(stream.length(8))
    elif kind in (codes.LIST, codes.EXPRESSION):
        items_within += stream.length(4)
    elif kind in (codes.SPECIAL, codes.BUILTIN):
        stream.skip(stream.integer())
    elif kind == codes.BYTE_CODE:
        stream.integer()  # how many calls are repeated
    else:
        return False
    _expect(stream, pending, _ITEM, items_within)
    if kind == codes.BYTE_CODE:
        _skip_byte_code(stream, pending, kind)
    return True


def _skip_byte_code(stream: Stream, pending: list[tuple[int, int]], kind: int) -> None:
    if kind in _CELLS:
        if kind == codes.FIRST_OF_REPEATS:
            stream.integer()
            kind = stream.integer()
        _expect(stream, pending, _CONSTANT, 2)  # the head and the tail
        pending.append((_ITEM, 2 if kind in _CELLS_WITH_ATTRIBUTES else 1))  # before them, the tag
    elif kind == codes.REPEAT:
        stream.integer()
    elif kind == codes.BYTE_CODE:
        _expect(stream, pending, _COUNT, 1)
        pending.append((_ITEM, 1))  # the instructions
    else:
        pending.append((_ITEM, 1))
