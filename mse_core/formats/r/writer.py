"""Writes data as R's saveRDS() does, in format 2, which every R since 2.3 reads."""

import struct
from collections.abc import Iterator, Mapping

import numpy as np

from . import codes
from .reader import VECTORS
from .values import RValue

_HEADER = b"X\n" + struct.pack(">3i", 2, 0x40202, 0x20300)
_CODES: dict[str, int] = {kind: code for code, (kind, _layout) in VECTORS.items()}
_CODES |= {"character": codes.CHARACTER, "list": codes.LIST, "s4": codes.S4}


def rds_parts(value: RValue) -> Iterator[bytes]:
    """Yield the bytes of an uncompressed .rds file, piece by piece."""
    yield _HEADER
    yield from _item(value)


def _integers(*values: int) -> bytes:
    return struct.pack(f">{len(values)}i", *values)


def _text(text: str) -> bytes:
    raw = text.replace("\0", "").encode(errors="replace")  # R's text cannot hold a zero byte
    return _integers(codes.STRING | (codes.IS_ASCII if raw.isascii() else codes.IS_UTF_8), len(raw)) + raw


def _symbol(name: str) -> bytes:
    return _integers(codes.SYMBOL) + _text(name)


def _attributes(attributes: Mapping[str, RValue]) -> Iterator[bytes]:
    for name, value in attributes.items():
        yield _integers(codes.PAIRLIST | codes.HAS_TAG) + _symbol(name)
        yield from _item(value) if value else [_symbol(codes.NULL_SLOT)]
    yield _integers(codes.NIL)


def _item(value: RValue) -> Iterator[bytes]:
    if not value:
        yield _integers(codes.NIL)
        return
    word = code = _CODES[value.kind]
    if value.attributes:
        word |= codes.HAS_ATTRIBUTES
    if value.classes:
        word |= codes.HAS_CLASS | (codes.IS_S4 if value.slot("class").slot("package") else 0)
    yield _integers(word) if value.kind == "s4" else _integers(word, len(value.elements()))
    if code in VECTORS:
        yield np.asarray(value.elements(), VECTORS[code][1]).tobytes()
    yield from map(_text, value.texts())
    for item in value.items:
        yield from _item(item)
    if value.attributes:
        yield from _attributes(value.attributes)
