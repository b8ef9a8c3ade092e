"""Every sentence that a manager sees passes through here whole, with named placeholders, to be translated."""

from collections.abc import Sequence
from contextvars import ContextVar
from gettext import NullTranslations

# A context variable, so that two visitors can be answered in two languages at once.
catalogue: ContextVar[NullTranslations] = ContextVar("catalogue", default=NullTranslations())  # noqa: B039


def _(message: str, **values: object) -> str:
    translated = catalogue.get().gettext(message)
    return translated.format(**values) if values else translated


def ngettext(singular: str, plural: str, count: int, **values: object) -> str:
    """The message may hold {count}."""
    return catalogue.get().ngettext(singular, plural, count).format(count=f"{count:,}", **values)


def N_(message: str) -> str:
    """Marks a message in a table that is made on import. It is passed to `_` where it is shown."""
    return message


def listed(names: Sequence[str]) -> str:
    if len(names) < 2:
        return "".join(names)
    return _("{others} and {last}", others=", ".join(names[:-1]), last=names[-1])
