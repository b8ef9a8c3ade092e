"""Reads the data in an unpacked .RData, .rda or .rds file."""

import re
from collections.abc import Generator, Mapping
from functools import partial
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from ... import limits
from ...errors import InputError
from . import codes
from .stream import BYTES_EACH, Stream, skip_code
from .values import NULL, OTHER, Kind, RValue

_BINARY = re.compile(rb"(RDX[23]\n)?X\n\0\0\0[\2\3]")
_TEXT = re.compile(rb"RDA[123]\r?\n|A\r?\n[23]\r?\n[0-9]{6}\r?\n[0-9]{6}\r?\n")
_NATIVE_OR_ANCIENT = re.compile(rb"RDB[123]\n|RDX1\n|B\n(?:[\2\3]\0\0\0|\0\0\0[\2\3])")
VECTORS: dict[int, tuple[Kind, str]] = {
    codes.LOGICAL: ("logical", ">i4"),
    codes.INTEGER: ("integer", ">i4"),
    codes.DOUBLE: ("double", ">f8"),
}
_CODE = frozenset(
    {codes.CLOSURE, codes.CALL, codes.DOTS, codes.EXPRESSION, codes.BYTE_CODE, codes.SPECIAL, codes.BUILTIN}
)
_NO_ATTRIBUTES: Mapping[str, RValue] = MappingProxyType({})

# Files can nest more deeply than Python's recursion limit, so each item is read by a generator. It yields the
# first word of each item within it, and is sent that item.
Steps = Generator[int, RValue, Any]


class RFile(NamedTuple):
    """The contents of a file. The `value` of a workspace is the named list of its objects."""

    value: RValue
    is_workspace: bool


def is_r_file(head: bytes) -> bool:
    """Return whether a file that begins with these bytes was saved by R, in any of its formats."""
    return any(form.match(head) for form in (_BINARY, _TEXT, _NATIVE_OR_ANCIENT))


def read_r(content: bytes, name: str) -> RFile:
    """Read a file, in time and memory proportional to its size. Every error names the file."""
    start = _BINARY.match(content)
    if not start:
        if not is_r_file(content):
            raise InputError(f"{name} is not a file saved by R.", code="not-an-r-file")
        form = "as text (ascii = TRUE)" if _TEXT.match(content) else "in a native or very old binary form"
        raise InputError(
            f"{name} was saved by R {form}, which is not read. Open it in R and save it again in the usual way, "
            'with save(x, file = "assessment.RData") or saveRDS(x, "assessment.rds").',
            code="r-format-not-read",
        )
    stream = Stream(content, name, start.end())
    stream.skip(8)  # the version of R that wrote it, and the oldest that can read it
    if start[0].endswith(b"\3"):
        stream.skip(stream.integer())  # the writer's encoding
    return RFile(_Reader(stream).read(), is_workspace=bool(start[1]))


class _Reader:
    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._values = 0
        self._list_elements = 0
        self._referable: list[RValue] = []

    def read(self) -> RValue:
        stream = self._stream
        begun: list[Steps] = []
        word = stream.integer()
        while True:
            stream.count(1)
            value: Any = self._already_known(word)
            if value is None:  # sending None starts the new generator
                self._values += 1
                if self._values > limits.MAX_R_VALUES:
                    raise stream.too_many("vectors and lists", limits.MAX_R_VALUES)
                begun.append(self._item(word))
                if len(begun) > limits.MAX_R_DEPTH:
                    stream.require_at_most("the depth of nesting", len(begun), limits.MAX_R_DEPTH)
            while True:
                if not begun:
                    return value
                try:
                    word = begun[-1].send(value)
                    break
                except StopIteration as finished:
                    begun.pop()
                    value = finished.value

    def _count_list_elements(self, count: int) -> None:
        """Count elements apart from values, because a NULL in a list takes no memory but takes time to search."""
        self._list_elements += count
        if self._list_elements > limits.MAX_R_VALUES:
            raise self._stream.too_many("elements of lists", limits.MAX_R_VALUES)

    def _already_known(self, word: int) -> RValue | None:
        kind = word & 0xFF
        if kind == codes.REFERENCE:
            number = word >> 8 or self._stream.integer()
            if not 1 <= number <= len(self._referable):
                raise self._stream.damaged("it refers to something that it does not hold")
            return self._referable[number - 1]
        if kind in codes.WITHOUT_CONTENT:
            return NULL if kind == codes.NIL else OTHER
        return None

    def _item(self, word: int) -> Steps:
        stream = self._stream
        kind = word & 0xFF
        if kind == codes.SYMBOL:
            name = stream.text()
            symbol = NULL if name == codes.NULL_SLOT else RValue("symbol", [name], _NO_ATTRIBUTES)
            self._referable.append(symbol)
            return symbol
        if kind in _CODE:
            yield from skip_code(stream, word)
            return OTHER
        if kind == codes.PAIRLIST:
            names, values = yield from self._pairs(word)
            return RValue("list", values, {"names": RValue("character", names, _NO_ATTRIBUTES)})
        if kind == codes.PROMISE:
            # Its value is there if R had already evaluated it.
            for flag in (codes.HAS_ATTRIBUTES, codes.HAS_TAG):
                if word & flag:
                    yield stream.integer()
            promised = yield stream.integer()
            yield stream.integer()
            return promised
        if kind == codes.ENVIRONMENT:
            return (yield from self._environment())
        if kind in (codes.PERSISTENT, codes.PACKAGE, codes.NAMESPACE):
            stream.integer()
            stream.skip_texts(stream.length(8))
            self._referable.append(OTHER)
            return OTHER
        if kind == codes.COMPACT:
            about = yield stream.integer()
            state = yield stream.integer()
            value = self._expanded(about, state)
            value.attributes = yield from self._attributes()
            return value
        value = RValue("other", None, _NO_ATTRIBUTES)
        yield from self._fill(value, kind)
        if word & codes.HAS_ATTRIBUTES:
            value.attributes = yield from self._attributes()
        return value

    def _fill(self, value: RValue, kind: int) -> Steps:
        """Read the content of an item that ends with its attributes."""
        stream = self._stream
        if kind in BYTES_EACH:
            length = stream.length(BYTES_EACH[kind])
            start = stream.skip(length * BYTES_EACH[kind])
            if kind in VECTORS:
                value.kind, layout = VECTORS[kind]
                value.content = np.frombuffer(stream.content, layout, length, start)
        elif kind == codes.CHARACTER:
            length = stream.length(8)
            value.kind = "character"
            value.content = partial(stream.texts_at, stream.position, length)
            stream.skip_texts(length)
        elif kind == codes.LIST:
            items = []
            length = stream.length(4)
            self._count_list_elements(length)
            for _ in range(length):
                items.append((yield stream.integer()))
            value.kind = "list"
            value.content = items
        elif kind == codes.S4:
            value.kind = "s4"
        elif kind in (codes.POINTER, codes.WEAK_REFERENCE):
            self._referable.append(value)
            if kind == codes.POINTER:
                yield stream.integer()
                yield stream.integer()
        elif kind == codes.STRING:
            stream.skip(max(stream.integer(), 0))
        else:
            raise stream.damaged(f"it holds an item of a type ({kind}) that R does not write")

    def _pairs(self, word: int) -> Steps:
        """Read the names and values of a pairlist."""
        stream = self._stream
        names = []
        values = []
        while word & 0xFF == codes.PAIRLIST:
            self._count_list_elements(1)
            if word & codes.HAS_ATTRIBUTES:
                yield stream.integer()
            tag = (yield stream.integer()) if word & codes.HAS_TAG else NULL
            names.append(tag.text() if tag.kind == "symbol" else "")
            values.append((yield stream.integer()))
            word = stream.integer()
        if word != codes.NIL:
            names.append("")
            values.append((yield word))
        return names, values

    def _attributes(self) -> Steps:
        names, values = yield from self._pairs(self._stream.integer())
        return dict(zip(names, values, strict=True))

    def _environment(self) -> Steps:
        stream = self._stream
        environment = RValue("environment")
        self._referable.append(environment)  # first, since what it holds may refer to it
        stream.integer()  # whether it is locked
        yield stream.integer()  # its enclosure
        names, values = yield from self._pairs(stream.integer())
        if (word := stream.integer()) & 0xFF == codes.LIST:
            for _ in range(stream.length(4)):
                stream.count(1)
                more_names, more_values = yield from self._pairs(stream.integer())
                names += more_names
                values += more_values
            if word & codes.HAS_ATTRIBUTES:
                yield stream.integer()
        else:
            yield word
        attributes = yield from self._attributes()
        environment.content = values
        environment.attributes = attributes | {"names": RValue("character", names)}
        return environment

    def _expanded(self, about: RValue, state: RValue) -> RValue:
        """Convert one of R's compact forms (ALTREP). A sequence is expanded only when it is used."""
        form = about.items[0].text() if about.items and about.items[0].kind == "symbol" else ""
        inner = state.items[0] if state.items else NULL
        if form in ("compact_intseq", "compact_realseq") and isinstance(state.content, np.ndarray):
            kind: Kind = "integer" if form == "compact_intseq" else "double"
            return RValue(kind, partial(self._sequence, state))
        if form.startswith("wrap_") and inner.kind != "environment":
            return RValue(inner.kind, inner.content)
        if form == "deferred_string" and inner.kind in ("integer", "double"):
            return RValue("character", partial(self._as_texts, inner))
        return RValue("other")

    def _sequence(self, state: RValue) -> np.ndarray:
        numbers = state.numbers()
        if len(numbers) != 3 or not (np.abs(numbers) < 2**53).all() or numbers[0] < 0:
            raise self._stream.damaged("a sequence has no valid length, start and step")
        length, start, step = numbers
        self._stream.expand(int(length))
        return start + step * np.arange(int(length))

    def _as_texts(self, numeric: RValue) -> list[str]:
        numbers = numeric.numbers()
        self._stream.expand(len(numbers))
        return ["" if np.isnan(number) else f"{number:.15g}" for number in numbers]
