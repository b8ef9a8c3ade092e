"""Every sentence that a manager sees passes through here whole, with named placeholders, to be translated."""

import re
from collections.abc import Iterable, Sequence
from functools import cache

from .languages import ENGLISH, locale_of, spoken, translations_of, usable_catalogue
from .numerals import localised, numeral

# The catalogue's contexts for what is written in case files.
CASE_TEXT, CASE_PATTERN = "case", "case pattern"
_LONGEST_MATCHED = 600
_NUMBERS = r"[-+]?\d[-+–\d.,e%]*?"


class Message(str):
    """English that is translated later, where it is shown."""


def _(message: str, **values: object) -> str:
    translated = str(translations_of(spoken.get()).gettext(message)) if message else ""
    return translated.format(**values) if values else translated


def ngettext(singular: str, plural: str, count: int, **values: object) -> str:
    """The message may hold {count}."""
    return (
        translations_of(spoken.get()).ngettext(singular, plural, count).format(count=numeral(count), **values)
    )


def counting_as(value: float) -> int:
    """A count for `ngettext` that has the same form as this fraction: in French, 1.5 is singular."""
    is_singular = (
        value == 1 if spoken.get() == ENGLISH else locale_of(spoken.get()).plural_form(value) == "one"
    )
    return 1 if is_singular else 2


def N_(message: str) -> str:
    """Marks a message in a table or a layout that is made on import, before any language is known."""
    return Message(message)


MADE_BY_A_MODEL = N_(
    "The translations were made by an AI model, and have not been reviewed by a native speaker. "
    "Where they differ, the English stands."
)


def for_a_case(pattern: str, **values: object) -> str:
    """English that an import writes into a case. `case_text` knows it again by its pattern."""
    return pattern.format(**values)


def _as_expression(pattern: str) -> re.Pattern[str]:
    """A placeholder holds numbers, unless its name ends in "name" (a user's text) or "words" (ours)."""

    def group(found: re.Match[str]) -> str:
        return f"(?P<{found[1]}>{'.+?' if found[1].endswith(('name', 'words')) else _NUMBERS})"

    return re.compile(re.sub(r"\\\{(\w+)\\\}", group, re.escape(pattern)))


@cache
def _case_patterns(language: str) -> list[tuple[re.Pattern[str], str]]:
    """The longest first, since it says the most about a text that it fits."""
    found = [each for each in usable_catalogue(language) if each.context == CASE_PATTERN]
    return [
        (_as_expression(str(each.id)), str(each.string))
        for each in sorted(found, key=lambda each: -len(each.id))
    ]


def case_text(text: str) -> str:
    """Translates what this package itself writes in cases. Any other text stays as it was typed."""
    language = spoken.get()
    if language == ENGLISH or not text:
        return text
    if (translated := translations_of(language).pgettext(CASE_TEXT, text)) != text:
        return translated
    for pattern, translation in _case_patterns(language) if len(text) <= _LONGEST_MATCHED else ():
        if found := pattern.fullmatch(text):
            return translation.format(**{name: _part(name, part) for name, part in found.groupdict().items()})
    return text


def _part(name: str, part: str) -> str:
    return case_text(part) if name.endswith("words") else part if name.endswith("name") else localised(part)


def quoted(name: str) -> str:
    return _("“{name}”", name=name)


def listed(names: Sequence[str]) -> str:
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
    """Joined by semicolons, which French sets off with a space."""
    return _("{first}; {second}", first="", second="").join(parts)


def labelled(label: str, text: str) -> str:
    return _("{label}: {text}", label=label, text=text)
