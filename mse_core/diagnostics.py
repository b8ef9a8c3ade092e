"""The one type that carries every note, warning and error about a user's input."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from string import Formatter
from typing import Any, Literal

from .languages import ENGLISH, current_language, using_language
from .numerals import numeral
from .wording import Message, _, listed

Severity = Literal["note", "unused", "warning", "error"]
"""A note states a decision. "unused" names an input that was ignored. An error stops the work."""


@dataclass(frozen=True)
class Option:
    """An option that a message names. The command line shows it as a flag, and a page as the label of a field."""

    name: str


def as_flag(option: str) -> str:
    """Return the command-line flag of an option: --fbar-ages for fbar_ages."""
    return "--" + option.replace("_", "-")


@dataclass(frozen=True, eq=False)
class Diagnostic:
    """Something that was noticed in the user's input. It becomes text only when it is shown.

    Attributes
    ----------
    code : str
        The kind of finding, such as "weights-in-grams". Programs and tests should compare this, not the text.
    severity : {"note", "unused", "warning", "error"}
    template : str
        The sentence, with placeholders as for `str.format`. It is translated if it is marked with `N_`.
    values : mapping
        The value of each placeholder. A list is shown as "a, b and c", and a Diagnostic as its own text.
    location : str
        The file, key or run that it is about, if there is one. It is shown before the sentence.
    """

    code: str
    severity: Severity
    template: str = field(repr=False)
    values: Mapping[str, Any] = field(default_factory=dict)
    location: str = ""

    def text(self, name_option: Callable[[str], str] = as_flag) -> str:
        """Return the message in the current language. `name_option` gives the words for each Option."""
        is_translated = isinstance(self.template, Message)
        with using_language(current_language.get() if is_translated else ENGLISH):
            sentence = _Formatter(name_option).vformat(_(self.template), (), self.values)
        return f"{self.location}: {sentence}" if self.location else sentence

    def at(self, location: str) -> "Diagnostic":
        """Return a copy with `location` before its own, such as the run that a file belongs to."""
        return replace(self, location=": ".join(filter(None, (location, self.location))))

    def flattened(self) -> Iterator["Diagnostic"]:
        """Yield this diagnostic, and then those among its values."""
        yield self
        for value in self.values.values():
            for item in value if isinstance(value, list | tuple) else [value]:
                if isinstance(item, Diagnostic):
                    yield from item.flattened()

    def _identity(self) -> tuple[str, ...]:
        with using_language(ENGLISH):
            return self.code, self.severity, self.text()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Diagnostic) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __str__(self) -> str:
        return self.text()


class _Formatter(Formatter):
    def __init__(self, name_option: Callable[[str], str]) -> None:
        self._name_option = name_option

    def format_field(self, value: Any, format_spec: str) -> str:
        match value:
            case Diagnostic():
                return value.text(self._name_option)
            case Option():
                return self._name_option(value.name)
            case Message():
                return _(value)
            case list() | tuple():
                return listed([self.format_field(item, format_spec) for item in value])
            case int() | float() if format_spec:
                return numeral(value, format_spec)
        return format(value, format_spec)


def note(code: str, template: str, /, location: str = "", **values: Any) -> Diagnostic:
    """Return a diagnostic that states a decision or an assumption."""
    return Diagnostic(code, "note", template, values, location)


def unused(code: str, template: str, /, location: str = "", **values: Any) -> Diagnostic:
    """Return a diagnostic that names a file, column or object that was not used."""
    return Diagnostic(code, "unused", template, values, location)


def warning(code: str, template: str, /, location: str = "", **values: Any) -> Diagnostic:
    """Return a diagnostic about an input that was used, but that the user should check."""
    return Diagnostic(code, "warning", template, values, location)


def error(code: str, template: str, /, location: str = "", **values: Any) -> Diagnostic:
    """Return a diagnostic about an input that cannot be used."""
    return Diagnostic(code, "error", template, values, location)


def stored_text(code: str, severity: Severity, text: str) -> Diagnostic:
    """Return a diagnostic for a message that is already text, such as a warning in a stored fit."""
    return Diagnostic(code, severity, "{text}", {"text": text})


def texts(diagnostics: Iterable[Diagnostic], severity: Severity) -> list[str]:
    """Return the text of each diagnostic of that severity, in order and without repeats."""
    return list(dict.fromkeys(item.text() for item in diagnostics if item.severity == severity))
