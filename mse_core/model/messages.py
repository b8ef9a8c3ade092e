"""Turns the errors of pydantic, the validation library, into plain messages that name the user's keys."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from pydantic import ValidationError
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

from ..diagnostics import Diagnostic
from ..errors import InputError, shorten
from ..numerals import numeral
from ..wording import N_, _

_MOST_SHOWN = 4
_LIST = N_("give a list, in [ ]")
_TABLE = N_("give a table of keys, under a [heading] or in {{ }}")
_WORDS = {
    "missing": N_("this key is needed"),
    "extra_forbidden": N_("no such key; check its spelling"),
    "tuple_type": _LIST,
    "list_type": _LIST,
    "dict_type": _TABLE,
    "model_type": _TABLE,
    "model_attributes_type": _TABLE,
    "float_type": N_("give a number"),
    "float_parsing": N_("give a number, with a point for decimals"),
    "finite_number": N_("give a finite number"),
    "int_type": N_("give a whole number"),
    "int_parsing": N_("give a whole number, in digits only"),
    "int_from_float": N_("give a whole number"),
    "bool_type": N_("give true or false"),
    "bool_parsing": N_("give true or false"),
    "string_type": N_("give text, in quotes"),
    "string_too_long": N_("give at most {max_length} characters"),
    "greater_than": N_("give a number above {gt}"),
    "greater_than_equal": N_("give {ge} or more"),
    "less_than": N_("give a number below {lt}"),
    "less_than_equal": N_("give {le} or less"),
    "too_short": N_("give at least {min_length}; there are {actual_length}"),
    "too_long": N_("give at most {max_length}; there are {actual_length}"),
    "literal_error": N_("give {expected}"),
    "union_tag_invalid": N_("kind must be one of {expected_tags}"),
    "union_tag_not_found": N_("say which kind it is"),
}


def _key(path: Sequence[int | str], data: Any, is_missing: bool) -> str:
    """Return the key as the user wrote it, such as "oms.base.name", without the steps that pydantic adds."""
    key = ""
    for step, part in enumerate(path, 1):
        if isinstance(part, int) and isinstance(data, list | tuple) and part < len(data):
            data = data[part]
            name = data.get("id") if isinstance(data, Mapping) else None
            key += f".{name}" if isinstance(name, str) else f" (entry {part + 1})"
        elif isinstance(data, Mapping) and part in data:
            key += f".{part}"
            data = data[part]
        elif is_missing and step == len(path) and isinstance(part, str):
            key += f".{part}"
    return key.removeprefix(".")


def _words(problem: Mapping[str, Any]) -> str:
    """Return what is wrong with one value."""
    kind = problem["type"]
    given = problem["input"]
    context = problem.get("ctx", {})
    if kind == "value_error":
        return problem["msg"].removeprefix("Value error, ").rstrip(".")
    if kind == "string_pattern_mismatch":
        is_id = "A-Za-z" in context["pattern"]
        words = _("use letters, digits, _ . and -, up to 64") if is_id else _("keep it on one line")
    elif kind == "tuple_type" and isinstance(given, Mapping):
        words = "give a list, in [ ]. A heading that repeats is written with double brackets, [[ ]]"
    elif kind == "missing" and isinstance(problem["loc"][-1], int):
        words = "give two values, as [first, last]"
    else:
        shown = {
            key: numeral(value, ".12g") if isinstance(value, int | float) else value
            for key, value in context.items()
        }
        words = _(_WORDS[kind]).format(**shown) if kind in _WORDS else problem["msg"].rstrip(".")
    is_quotable = isinstance(given, str | int | float) and kind not in ("extra_forbidden", "missing")
    return _("{requirement}, not {given}", requirement=words, given=shorten(given)) if is_quotable else words


def explain(error: ValidationError, data: Any, where: str = "") -> InputError:
    """Return an InputError of one line, which names each wrong key and states each mistake once."""
    by_key: dict[str, str] = {}
    reported = set()
    for problem in error.errors():
        key = _key(problem["loc"], data, problem["type"] == "missing")
        words = _words(problem)
        # OMs inherit their parent's mistakes, and a key that may take two forms fails once for each.
        mistake = (problem["loc"][2:] if problem["loc"][:1] == ("oms",) else problem["loc"], words)
        is_follow_up = problem["type"] == "too_short" and any(other.startswith(key) for other in by_key)
        if mistake not in reported and not is_follow_up:
            by_key.setdefault(key, words)
        reported.add(mistake)
    deepest = [key for key in by_key if not any(other.startswith(f"{key} (entry") for other in by_key)]
    problems = [f"{key}: {by_key[key]}" if key else by_key[key] for key in deepest]
    more = _("; and {count} more", count=len(problems) - _MOST_SHOWN) if len(problems) > _MOST_SHOWN else ""
    causes = [problem.get("ctx", {}).get("error") for problem in error.errors()]
    values = {
        "text": "; ".join(problems[:_MOST_SHOWN]) + f"{more}.",
        "keys": deepest,
        "causes": [cause.diagnostic for cause in causes if isinstance(cause, InputError)],
    }
    return InputError(Diagnostic("invalid-value", "error", "{text}", values, where))


def line_error(problem: ErrorDetails) -> InitErrorDetails:
    """Return one of pydantic's errors in the form from which a new ValidationError can be made."""
    kind = PydanticCustomError(problem["type"], problem["msg"], problem.get("ctx"))
    return {"type": kind, "loc": problem["loc"], "input": problem["input"]}


class InvalidValue(InputError, ValidationError):
    """The InputError of a constructor. It is a ValidationError too, because earlier releases raised that."""

    @classmethod
    def from_pydantic(cls, error: ValidationError, data: Any) -> Self:
        refusal = cls.from_exception_data(error.title, [line_error(problem) for problem in error.errors()])
        InputError.__init__(refusal, explain(error, data, error.title).diagnostic)
        return refusal

    def __str__(self) -> str:
        return str(self.args[0])

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, (self.diagnostic,)
