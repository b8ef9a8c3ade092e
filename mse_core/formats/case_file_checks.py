"""Checks a case that has just been read: the names in it, its tables of numbers, and its translations."""

import re
from collections.abc import Iterator

import pandas as pd

from ..checks.outliers import check_biology, check_index
from ..diagnostics import Diagnostic, warning
from ..errors import InputError, shorten, unknown
from ..languages import LANGUAGES
from ..model.base import LONGEST_NAME
from ..model.case import Case
from ..model.case_words import texts_of
from ..performance.variables import LATER_VARIABLE_IDS, VARIABLE_IDS, describe_variables
from ..study.candidates import build_procedure
from ..study.scenarios import levels_of


def _year_placeholders(text: str) -> set[str]:
    return set(re.findall(r"\{(?:first|last|start)\}", text))


def check_names(case: Case, file: str) -> None:
    """Raise InputError for a mistyped name, which would otherwise stop a run or be ignored."""
    variables = describe_variables(case)
    levels = {level for om in case.oms.values() for level in levels_of(case, om)} | {"start"}
    catch_parts = {name for om in case.oms.values() for name in om.tac_fleet.reported_shares()}
    if taken := set(case.monitoring.surveys) & (set(VARIABLE_IDS) - set(LATER_VARIABLE_IDS) | catch_parts):
        raise InputError(
            f"{file}: a survey cannot have the id {min(taken)!r}, because a variable has it. Choose another id.",
            code="reserved-name",
        )
    for name in case.cmps:
        build_procedure(case, name, {})
    of_statistics = [statistic.variable for statistic in case.statistics]
    for variable in (*case.headline_variables, *case.labels, *of_statistics):
        if variable not in variables:
            raise unknown(f"variable in {file}:", variable, variables)
    for statistic in case.statistics:
        if statistic.relative_to and statistic.relative_to not in levels:
            raise unknown(f"reference level of {statistic.id}:", statistic.relative_to, sorted(levels))


def find_outliers(case: Case, survey_file: str) -> Iterator[Diagnostic]:
    """Yield warnings about outliers in the surveys and the biology. A table that OMs share is checked once."""
    biomass = case.om(case.default_oms[0]).history.get("exploitable_biomass")
    for name, survey in case.monitoring.surveys.items():
        if not survey.as_assessed:
            yield from check_index(f"{survey_file}: survey {name}", survey.observed, biomass)
    checked = set()
    for om in case.oms.values():
        stock = om.stock
        tables = {
            "natural_mortality": (stock.natural_mortality,),
            "maturity": (stock.maturity,) if stock.maturity else (),
            "weight": stock.weight,
            "catch_weight": om.tac_fleet.catch_weight,
            "selectivity": om.tac_fleet.selectivity,
        }
        for key, rows in tables.items():
            if rows and (key, rows) not in checked:
                checked.add((key, rows))
                table = pd.DataFrame(rows, [f"row {row + 1}" for row in range(len(rows))], stock.ages)
                yield from check_biology(f"oms.{om.id}.stock.{key}", key, table)


def check_translations(case: Case) -> Iterator[Diagnostic]:
    """Yield warnings about the case's own translations. Raise InputError for one that a page could not show."""
    texts = texts_of(case) if case.translations else []
    names = {om.name for om in case.oms.values()} | {preset.name for preset in case.cmps.values()}
    for language, entries in case.translations.items():
        key = f"translations.{language}"
        if language not in LANGUAGES:
            yield warning(
                "unknown-language", "{cause}", key, cause=unknown("language", language, LANGUAGES).diagnostic
            )
        for text, translation in entries.items():
            if text in names and (len(translation) > LONGEST_NAME or re.search(r"[\x00-\x1f]", translation)):
                raise InputError(
                    f"{key}: {shorten(text)} is a name, so give one line of at most {LONGEST_NAME} characters.",
                    code="translation-too-long",
                )
            if text not in texts:
                template = "the case has no text {text}, so its translation is not used."
                yield warning("translation-unused", template, key, text=shorten(text))
            elif translation and _year_placeholders(text) != _year_placeholders(translation):
                template = "{text} and its translation name different years in {{ }}."
                yield warning("translation-years-differ", template, key, text=shorten(text))
