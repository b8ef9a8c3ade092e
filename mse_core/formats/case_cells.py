"""Looks through a case's own tables for wild values, as the importer looks through an assessment's."""

from collections.abc import Iterator

import pandas as pd

from ..checks.outliers import odd_at_age, odd_survey_values
from ..model.case import Case
from .assessment.age_tables import SurveyTable


def wild_case_cells(case: Case, survey_file: str) -> Iterator[str]:
    """A table that several OMs share is named once, under the first."""
    history = case.om(case.default_oms[0]).history
    for name, survey in case.monitoring.surveys.items():
        if survey.as_assessed:
            continue
        table = SurveyTable(name, pd.Series(survey.observed, dtype=float).to_frame("all"), source=survey_file)
        yield from odd_survey_values(table, survey.observed, history.get("exploitable_biomass"))
    checked = set()
    for om in case.oms.values():
        stock = om.stock
        tables = {
            "natural_mortality": (stock.natural_mortality,),
            "maturity": (stock.maturity,) if stock.maturity else (),
            "weight": stock.weight,
            "catch_weight": stock.catch_weight,
            "selectivity": stock.selectivity,
        }
        for key, rows in tables.items():
            if rows and (key, rows) not in checked:
                checked.add((key, rows))
                frame = pd.DataFrame(rows, [f"row {at + 1}" for at in range(len(rows))], stock.ages)
                yield from odd_at_age(f"oms.{om.id}.stock.{key}", key, frame)
