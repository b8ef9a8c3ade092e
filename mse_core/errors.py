"""The one exception that bad input raises, and helpers that word it."""

from collections.abc import Iterable
from difflib import get_close_matches

from pydantic import ValidationError


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and is fit to show."""


def shorten(text: object, length: int = 60) -> str:
    """Quotes what the user typed without letting it flood a message."""
    shown = str(text)
    return repr(shown if len(shown) <= length else shown[:length] + "…")


def unknown(kind: str, name: str, allowed: Iterable[str]) -> InputError:
    choices = list(allowed)
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = get_close_matches(name[:80].lower(), by_lower_case, n=1)
    hint = f" Did you mean {by_lower_case[close[0]]!r}?" if close else ""
    return InputError(f"Unknown {kind} {shorten(name)}.{hint} Allowed: {', '.join(choices) or 'none'}.")


def explain(error: ValidationError, where: str = "") -> InputError:
    """Turns pydantic's report into one line that names each field at fault."""
    problems = []
    for problem in error.errors()[:4]:
        field = ".".join(str(part) for part in problem["loc"])
        message = problem["msg"].removeprefix("Value error, ").rstrip(".")
        if problem["type"] == "extra_forbidden":
            message = "no such key; check its spelling"
        elif problem["type"] != "value_error" and isinstance(problem["input"], str | int | float):
            message += f", not {shorten(problem['input'])}"
        problems.append(f"{field}: {message}" if field else message)
    return InputError((f"{where}: " if where else "") + "; ".join(problems) + ".")
