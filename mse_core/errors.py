"""The exception and the warning that bad input gives."""

import sys
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

from .diagnostics import Diagnostic, error, stored_text
from .languages import ENGLISH, current_language
from .wording import _


class InputError(ValueError):
    """Something that the user gave cannot be used. The message names the cause.

    Attributes
    ----------
    code : str
        The kind of problem, such as "unknown-name". Programs should compare this, not the message.
    diagnostic : Diagnostic
        The code, the location and the values of the message.
    """

    def __init__(self, message: str | Diagnostic = "", *more: object, code: str = "invalid-input") -> None:
        super().__init__(str(message), *more)
        self.diagnostic = message if isinstance(message, Diagnostic) else stored_text(code, "error", message)
        self.code = self.diagnostic.code

    def at(self, location: str) -> "InputError":
        """Return the same error, with the file, key or run that it is about before its message."""
        return InputError(self.diagnostic.at(location))


class InputWarning(UserWarning):
    """Something that the user gave was used, but may be a mistake. It has the same attributes as InputError."""

    def __init__(self, message: str | Diagnostic = "") -> None:
        super().__init__(str(message))
        self.diagnostic = message if isinstance(message, Diagnostic) else stored_text("", "warning", message)
        self.code = self.diagnostic.code


def shorten(text: object, length: int = 60) -> str:
    """Return what the user typed in quotes, cut to `length` characters."""
    shown = str(text)
    return repr(shown if len(shown) <= length else shown[:length] + "…")


def unknown(kind: str, name: str, allowed: Iterable[str]) -> InputError:
    """Return the error for a name that is not allowed. It suggests the closest name, and lists them all."""
    choices = list(allowed)
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = get_close_matches(name[:80].lower(), by_lower_case, n=1)
    # `kind` is English. In other languages the message's place, or the key before it, says what is meant.
    lead = (
        f"Unknown {kind} {shorten(name)}."
        if current_language.get() == ENGLISH
        else _("{name} is not known.", name=shorten(name))
    )
    hint = [_("Did you mean {name}?", name=repr(by_lower_case[close[0]]))] if close else []
    text = " ".join([lead, *hint, _("Allowed: {names}.", names=", ".join(choices) or _("none"))])
    return InputError(error("unknown-name", "{text}", text=text, name=name, allowed=choices))


@contextmanager
def collecting_errors(diagnostics: list[Diagnostic]) -> Iterator[None]:
    """Add an InputError to `diagnostics` and continue, so that all the problems can be reported together."""
    try:
        yield
    except InputError as refusal:
        diagnostics.append(refusal.diagnostic)


def raise_errors(diagnostics: Iterable[Diagnostic]) -> None:
    """Raise one InputError for all the errors among `diagnostics`, if there are any."""
    errors = list(dict.fromkeys(item for item in diagnostics if item.severity == "error"))
    if len(errors) == 1:
        raise InputError(errors[0])
    if errors:
        by_name = {f"problem{number}": item for number, item in enumerate(errors, 1)}
        numbered = " ".join(f"({number}) {{{name}}}" for number, name in enumerate(by_name, 1))
        template = f"There are {len(errors)} problems. {numbered}"
        raise InputError(Diagnostic("several-problems", "error", template, by_name))


def warn(diagnostics: Iterable[Diagnostic]) -> None:
    """Issue an InputWarning for each warning among `diagnostics`, from the line of the user's own program."""
    for item in diagnostics:
        if item.severity == "warning":
            warnings.warn(InputWarning(item), stacklevel=_first_frame_outside_the_package())


def _first_frame_outside_the_package() -> int:
    package = str(Path(__file__).parent)
    frames = enumerate(traceback.walk_stack(sys._getframe(1)), 1)
    return next(
        (level for level, (frame, _line) in frames if not frame.f_code.co_filename.startswith(package)), 1
    )
