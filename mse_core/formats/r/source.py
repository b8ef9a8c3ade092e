"""Reads data that were written as R source, as by dput() or ADMB2R. It is parsed, and never evaluated."""

import re
from array import array

import numpy as np

from ... import limits
from ...errors import InputError, shorten
from .values import NULL, RValue

_TOKEN = re.compile(
    r"""(?:\s|\#[^\r\n]*)*+(?:
    (?P<missing>[-+]?(?:1\.\#[A-Za-z]+\w*(?:[-+][0-9]+)?|(?i:nan|inf)(?:\(ind\))?|NA(?:_real_|_integer_)?)(?![\w.]))
    |(?P<number>[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?)L?
    |"(?P<text>[^"]*+)"
    |(?P<key>[A-Za-z.][\w.]*+)\s*+=
    |(?P<call>structure|list|c)\s*+\(
    |(?P<mark>NULL|[,)])
    |(?P<other>\S{1,30}|\Z))""",
    re.VERBOSE,
)
_ATTRIBUTES = {".Names": "names", ".Dim": "dim", ".Dimnames": "dimnames"}
_MAX_DEPTH = 50


class _SourceParser:
    def __init__(self, text: str, name: str) -> None:
        self._text = text
        self._name = name
        self._tokens = _TOKEN.finditer(text)
        self._items = self._values = 0

    def next(self) -> re.Match[str]:
        token = next(self._tokens)
        self._items += 1
        if self._items > limits.MAX_R_ITEMS:
            raise InputError(
                f"{self._name} has over {limits.MAX_R_ITEMS:,} items, which is the limit.", code="too-large"
            )
        if token.lastgroup == "other":
            raise self._unexpected(token)
        return token

    def _unexpected(self, token: re.Match[str]) -> InputError:
        if not (word := token[token.lastindex or 0]) and token.lastgroup == "other":
            return InputError(
                f"{self._name} is incomplete: it ends before its brackets close. Check that the run finished.",
                code="incomplete-file",
            )
        line = self._text.count("\n", 0, token.end()) + 1
        return InputError(
            f"{self._name}, line {line}: {shorten(word)} is not expected. Only structure(), list(), c(), "
            "numbers and text are read, and nothing is evaluated.",
            code="unexpected-r-code",
        )

    def value(self, token: re.Match[str], depth: int = 0) -> RValue:
        self._values += 1
        if depth > _MAX_DEPTH or self._values > limits.MAX_R_VALUES:
            raise InputError(
                f"{self._name} is over the limit of {_MAX_DEPTH} nested lists or {limits.MAX_R_VALUES:,} values.",
                code="too-large",
            )
        if token["call"] == "c":
            return self._vector()
        if token["call"]:
            return self._list(token["call"], depth)
        if token["mark"] == "NULL":
            return NULL
        if token["text"] is not None:
            return RValue("character", [token["text"]])
        if token["number"] or token["missing"]:
            return RValue("double", np.array([float(token["number"] or "nan")]))
        raise self._unexpected(token)

    def _vector(self) -> RValue:
        numbers = array("d")
        texts = []
        while (token := self.next())["mark"] != ")":
            if token["number"] or token["missing"]:
                numbers.append(float(token["number"] or "nan"))
            elif token["text"] is not None:
                texts.append(token["text"])
            elif token["mark"] != "," and not token["key"]:
                raise self._unexpected(token)
        return RValue("character", texts) if texts else RValue("double", np.array(numbers))

    def _list(self, call: str, depth: int) -> RValue:
        names = []
        values = []
        key = ""
        while (token := self.next())["mark"] != ")":
            if token["key"]:
                key = token["key"]
            elif token["mark"] != ",":
                names.append(key)
                values.append(self.value(token, depth + 1))
                key = ""
        if call == "list":
            return RValue("list", values, {"names": RValue("character", names)})
        data = values[0] if values else NULL
        given = {
            _ATTRIBUTES.get(name, name): value
            for name, value in zip(names[1:], values[1:], strict=True)
            if value
        }
        return RValue(data.kind, data.content, {**data.attributes, **given})


def read_source(content: bytes, name: str) -> RValue:
    """Return the first value in the file. Every spelling of a number that is not finite becomes NaN."""
    parser = _SourceParser(content.removeprefix(b"\xef\xbb\xbf").decode("latin-1"), name)
    return parser.value(parser.next())
