"""Translate messages, and join words into lists. A message is a whole sentence with named placeholders."""

import re
from collections.abc import Iterable, Sequence
from functools import cache

from .languages import ENGLISH, current_language, locale_of, translations_of, usable_catalogue
from .numerals import localised, numeral

# The catalogue's contexts for what is written in case files.
CASE_TEXT = "case"
CASE_PATTERN = "case pattern"
_LONGEST_MATCHED = 600
_NUMBERS = r"[-+]?\d[-+–\d.,e%]*?"


class Message(str):
    """An English message that is translated later, when it is shown."""


def _(message: str, **values: object) -> str:
    """Translate a message into the current language, and fill in its placeholders."""
    translated = str(translations_of(current_language.get()).gettext(message)) if message else ""
    return translated.format(**values) if values else translated


def ngettext(singular: str, plural: str, count: int, **values: object) -> str:
    """Translate a message in the form that suits `count`. The message may contain {count}."""
    return (
        translations_of(current_language.get())
        .ngettext(singular, plural, count)
        .format(count=numeral(count), **values)
    )


def plural_count(value: float) -> int:
    """Return a count for `ngettext` that takes the same form as a fraction. In French, 1.5 is singular."""
    is_singular = (
        value == 1
        if current_language.get() == ENGLISH
        else locale_of(current_language.get()).plural_form(value) == "one"
    )
    return 1 if is_singular else 2


def N_(message: str) -> str:
    """Mark a message for translation later, when the reader's language is known."""
    return Message(message)


MADE_BY_A_MODEL = N_(
    "The translations were made by an AI model, and have not been reviewed by a native speaker. "
    "Where they differ, the English text applies."
)


def for_a_case(pattern: str, **values: object) -> str:
    """Return English text for an import to store in a case. `case_text` translates it by its pattern."""
    return pattern.format(**values)


def _as_expression(pattern: str) -> re.Pattern[str]:
    """Convert a pattern to a regular expression.

    A placeholder matches numbers, unless its name ends in "name" (a user's text) or "words" (our own).
    """

    def group(match: re.Match[str]) -> str:
        return f"(?P<{match[1]}>{'.+?' if match[1].endswith(('name', 'words')) else _NUMBERS})"

    return re.compile(re.sub(r"\\\{(\w+)\\\}", group, re.escape(pattern)))


@cache
def _case_patterns(language: str) -> list[tuple[re.Pattern[str], str]]:
    """Return each pattern with its translation. The longest is first, because it is the most specific."""
    entries = [entry for entry in usable_catalogue(language) if entry.context == CASE_PATTERN]
    return [
        (_as_expression(str(entry.id)), str(entry.string))
        for entry in sorted(entries, key=lambda entry: -len(entry.id))
    ]


def case_text(text: str) -> str:
    """Translate text that this package wrote in a case. Any other text is returned unchanged."""
    language = current_language.get()
    if language == ENGLISH or not text:
        return text
    if (translated := translations_of(language).pgettext(CASE_TEXT, text)) != text:
        return translated
    for pattern, translation in _case_patterns(language) if len(text) <= _LONGEST_MATCHED else ():
        if match := pattern.fullmatch(text):
            return translation.format(
                **{name: _translate_placeholder(name, part) for name, part in match.groupdict().items()}
            )
    return text


def _translate_placeholder(name: str, part: str) -> str:
    return case_text(part) if name.endswith("words") else part if name.endswith("name") else localised(part)


def quoted(name: str) -> str:
    return _("“{name}”", name=name)


def listed(names: Sequence[str]) -> str:
    """Return "a, b and c"."""
    if len(names) < 2:
        return "".join(names)
    return _("{others} and {last}", others=", ".join(names[:-1]), last=names[-1])


def first_few(things: Iterable[object], most: int = 4) -> str:
    """Return "a, b and c", or "a, b, c, d and 3 more" if there are more than `most`."""
    names = [str(thing) for thing in things]
    if len(names) > most:
        names[most:] = [_("{count} more", count=len(names) - most)]
    return listed(names)


def clauses(parts: Iterable[str]) -> str:
    """Join with semicolons, in the punctuation of the current language."""
    return _("{first}; {second}", first="", second="").join(parts)


def labelled(label: str, text: str) -> str:
    return _("{label}: {text}", label=label, text=text)
