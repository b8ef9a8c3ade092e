"""The available languages, the current one, and their catalogues of translations."""

import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from gettext import GNUTranslations, NullTranslations
from pathlib import Path
from string import Formatter
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from babel import Locale
    from babel.messages import Catalog, Message

_LOG = logging.getLogger(__name__)
ENGLISH = "en"
FOLDER = Path(__file__).parent / "locale"
LANGUAGES = (ENGLISH, *sorted(file.stem for file in FOLDER.glob("*.po")))

# A context variable, so that two visitors can be answered in two languages at once.
current_language: ContextVar[str] = ContextVar("current_language", default=ENGLISH)


@contextmanager
def using_language(language: str) -> Iterator[None]:
    """Make a language the current one within a `with` block."""
    token = current_language.set(language)
    try:
        yield
    finally:
        current_language.reset(token)


def language_of(tag: str) -> str | None:
    """Return the available language for a tag such as "es" or "pt-BR", or None."""
    code = tag.strip().lower().replace("_", "-").partition("-")[0]
    return code if code in LANGUAGES else None


@cache
def locale_of(language: str) -> "Locale":
    from babel import Locale  # imported here, because it is slow and English does not need it

    return Locale.parse(language)


def catalogue_of(language: str) -> "Catalog":
    from babel.messages.pofile import read_po

    with (FOLDER / f"{language}.po").open("rb") as file:
        return read_po(file)


def forms(text: Any) -> list[str]:
    """Return the forms of a message or its translation: only one, or the singular and the plurals."""
    return list(text) if isinstance(text, tuple | list) else [text or ""]


def _placeholders(text: str) -> set[tuple[str | None, ...]]:
    return {tuple(field) for _words, *field in Formatter().parse(text) if field[0] is not None}


def keeps_placeholders(message: "Message") -> bool:
    """Return whether a translation has the message's placeholders. It may omit those of the plural alone."""
    try:
        singular, plural = (_placeholders(forms(message.id)[index]) for index in (0, -1))
        return all(
            singular <= used <= singular | plural for used in map(_placeholders, forms(message.string))
        )
    except ValueError:  # a brace that is not closed
        return False


@cache
def usable_catalogue(language: str) -> "Catalog":
    """Return the catalogue without entries that are empty, fuzzy or have wrong placeholders."""
    catalogue = catalogue_of(language)
    for message in [entry for entry in catalogue if entry.id]:
        is_given = all(forms(message.string)) and not message.fuzzy
        if is_given and keeps_placeholders(message):
            continue
        catalogue.delete(message.id, message.context)
        if is_given:
            _LOG.warning(
                "%s.po: the translation of %r has other {placeholders}, and is not used.",
                language,
                message.id,
            )
    return catalogue


@cache
def translations_of(language: str) -> NullTranslations:
    """Compile a language's catalogue on first use, so that a corrected .po file needs only a restart."""
    if language == ENGLISH:
        return NullTranslations()
    from babel.messages.mofile import write_mo

    write_mo(compiled := io.BytesIO(), usable_catalogue(language))
    return GNUTranslations(io.BytesIO(compiled.getvalue()))
