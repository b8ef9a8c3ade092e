"""Finds every message: in the code, the templates, the glossary, the rules' parameters and the built-in cases."""

import ast
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from babel.messages import Catalog
from babel.messages.extract import extract_from_file

from mse_core.formats.case_folder import BUILT_IN, list_cases, load_case
from mse_core.model.case_words import texts_of
from mse_core.performance.criteria import criteria_sets
from mse_core.performance.standard import STANDARD
from mse_core.procedures.constraints import Constraints
from mse_core.procedures.parameters import parameters_of
from mse_core.procedures.registry import RULE_TYPES
from mse_core.wording import CASE_PATTERN, CASE_TEXT

ROOT = Path(__file__).parent.parent
_WORDED_KEYS = {
    "summary",
    "notice",
    "name",
    "assumes",
    "purpose",
    "note",
    "group",
    "source",
    "label",
    "objective",
}

Found = tuple[Any, str | None, str]  # the message or its two forms, its context, and its file


def _calls(file: Path) -> Iterator[tuple[Any, str | None]]:
    """By Python's own parser, since Babel's passes over a call within an f-string or within another call."""
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        match node:
            case ast.Call(ast.Name("_" | "N_"), [ast.Constant(str(message)), *_]):
                yield message, None
            case ast.Call(ast.Name("ngettext"), [ast.Constant(singular), ast.Constant(plural), *_]):
                yield (singular, plural), None
            case ast.Call(ast.Name("for_a_case"), [ast.Constant(str(message)), *_]):
                yield message, CASE_PATTERN if "{" in message else CASE_TEXT


def _in_the_code() -> Iterator[Found]:
    for file in sorted(each for folder in ("mse_core", "pages") for each in (ROOT / folder).rglob("*.*")):
        place = file.relative_to(ROOT).as_posix()
        if file.suffix == ".py":
            yield from ((message, context, place) for message, context in _calls(file))
        elif file.suffix == ".jinja":
            found = extract_from_file("jinja2.ext:babel_extract", file)
            yield from ((message, None, place) for _line, message, *_rest in found)


def _in_the_glossary() -> Iterator[Found]:
    file = "pages/shell/glossary.toml"
    for term, entry in tomllib.loads((ROOT / file).read_text("utf-8")).items():
        yield from ((text, "glossary", file) for text in (term, entry["meaning"]))
        yield "|".join(entry["words"]), "glossary words", file


def _in_the_parameters() -> Iterator[Found]:
    for rule in (Constraints, *(family.rule for family in RULE_TYPES.values() if family.is_built_in)):
        for each in parameters_of(rule).values():
            yield from (
                (text, None, "mse_core/procedures") for text in (each.label, each.help, each.when_off)
            )


def _worded(part: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(part, dict):
        for name, each in part.items():
            is_a_kind = (name == "summary" and "variable" in part) or (name == "label" and "source" in part)
            yield from () if is_a_kind else _worded(each, name)
    elif isinstance(part, list):
        yield from (found for each in part for found in _worded(each))
    elif isinstance(part, str) and key in (*_WORDED_KEYS, "scaling"):
        is_pattern = key == "scaling" and "{" in part
        yield (re.sub(r":[^{}]*\}", "}", part), CASE_PATTERN) if is_pattern else (part, CASE_TEXT)


def _in_the_cases() -> Iterator[Found]:
    for each in STANDARD.values():
        yield from (
            (text, CASE_TEXT, "mse_core/performance/standard.py") for text in (each.label, each.objective)
        )
    for ready in criteria_sets().values():
        yield from ((text, None, "mse_core/cases/criteria.toml") for text in (ready.name, ready.source))
    for name in ("rules.toml", "imported.toml"):
        for text, context in _worded(tomllib.loads((BUILT_IN / name).read_text("utf-8"))):
            yield text, context, f"mse_core/cases/{name}"
    for name in list_cases():
        yield from ((text, CASE_TEXT, f"mse_core/cases/{name}") for text in texts_of(load_case(name)))


def all_messages() -> Catalog:
    found = Catalog(project="MSE Dashboard")
    for source in (_in_the_code, _in_the_glossary, _in_the_parameters, _in_the_cases):
        for message, context, file in source():
            if message:
                found.add(message, context=context, locations=[(file, 0)])
    return found
