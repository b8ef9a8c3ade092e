"""Skips functions, calls and byte code. They are the largest part of many files, and are never needed."""

from collections.abc import Generator
from typing import Any

from ... import limits
from . import codes
from .stream import Stream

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
    attributes = 1 if word & codes.HAS_ATTRIBUTES else 0
    if kind in PAIRS:
        _expect(stream, pending, _ITEM, attributes + (3 if word & codes.HAS_TAG else 2))
    elif kind in BYTES_EACH:
        stream.skip(stream.length(BYTES_EACH[kind]) * BYTES_EACH[kind])
        _expect(stream, pending, _ITEM, attributes)
    elif kind == codes.CHARACTER:
        stream.skip_texts(stream.length(8))
        _expect(stream, pending, _ITEM, attributes)
    elif kind in (codes.LIST, codes.EXPRESSION):
        _expect(stream, pending, _ITEM, stream.length(4) + attributes)
    elif kind in (codes.SPECIAL, codes.BUILTIN):
        stream.skip(stream.integer())
        _expect(stream, pending, _ITEM, attributes)
    elif kind == codes.BYTE_CODE:
        stream.integer()  # how many calls are repeated
        _expect(stream, pending, _ITEM, attributes)
        _skip_byte_code(stream, pending, codes.BYTE_CODE)
    else:
        return False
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
