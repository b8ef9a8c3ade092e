"""Reads surveys from plain tables: by age, as indices side by side, or several in one long table."""

import re
from collections.abc import Iterable

import pandas as pd

from ...diagnostics import unused
from ...errors import InputError, shorten
from ...estimation.stock_data import SurveyTable
from ...wording import first_few
from ..grid import Grid, Row, headings, keyword
from ..series_table import find_series_header, read_series
from .age_tables import age_of, read_age_table

_OF_SPAWNERS = re.compile(r"(^|_)(ssb|spawn[a-z]*|eggs?|larv[a-z]*)(_|$)")
_ABOUT_AN_INDEX = {
    *("cv", "se", "sd", "sigma", "σ", "std", "stdev", "stderr", "logsd", "logse", "sdlog", "var", "variance"),
    *("error", "err", "deviation", "variation", "uncertainty", "precision", "ci", "cl", "confidence"),
    *("lower", "upper", "low", "high", "lo", "hi", "lwr", "upr", "lcl", "ucl", "lci", "uci", "lb", "ub"),
    *("min", "max", "hauls", "tows", "stations", "samples"),
}
_FILLERS = {
    *("log", "ln", "of", "the", "standard", "dev", "coefficient", "limit", "bound", "interval", "percent"),
    *("pct", "relative", "index", "survey", "number", "no", "n", "p", "q"),
}


def read_seasons(grid: Grid) -> dict[str, list[float]]:
    """Read TAF's surveytime.csv, which has a column for each survey, with the start and end of its season."""
    pairs = zip(grid.rows, grid.rows[1:], strict=False)
    header = next((row for row, below in pairs if len(row.cells) >= len(below.cells)), None)
    if header is None:
        return {}
    rows = grid.rows_below(grid.rows.index(header))
    seasons = {
        keyword(name): [grid.amount(row, at, name) for row in rows]
        for at, name in enumerate(header.cells)
        if name
    }
    return {
        name: times for name, season in seasons.items() if (times := [t for t in season if t is not None])
    }


def read_surveys(grid: Grid, label: str) -> list[SurveyTable]:
    """Read the surveys in one table. `label` is the name of a survey that fills the whole table."""
    if found := grid.find_header("survey", "year", "age"):
        return _read_long(grid, *found)
    header, _ = find_series_header(grid) or (None, None)
    if header and "age" not in headings(header) and all(age_of(cell) is None for cell in header.cells):
        return _read_indices(grid, label)
    table = read_age_table(grid, negative_is_missing=True)
    if table.holds_proportions:
        raise InputError(
            f"{grid.name} holds proportions at age, not an index, and is not used.", code="only-proportions"
        )
    return [SurveyTable(label, table.values, None, grid.name, table.diagnostics, plus_group=table.plus_group)]


def _describes_an_index(heading: str, all_headings: Iterable[str]) -> bool:
    """Return whether a column is an index's error, limit or sample size: "Trawl CV", but not "SE Shelf"."""

    def words_of(text: str) -> set[str]:
        return set(re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", text).lower()))

    words = words_of(heading)
    if not words & _ABOUT_AN_INDEX and not re.fullmatch(r"[pq]?[\d.,]+ ?%|[pq][\d.]{2,}", heading.lower()):
        return False
    rest = words - _ABOUT_AN_INDEX - _FILLERS
    others = [words_of(other) for other in all_headings if other != heading]
    return not rest or any(rest <= other and not other & _ABOUT_AN_INDEX for other in others)


def _read_indices(grid: Grid, label: str) -> list[SurveyTable]:
    columns = read_series(grid)
    left_out = [name for name in columns if _describes_an_index(name, columns)]
    if left_out:
        grid.warn(
            "not-an-index",
            "{columns} seems to be the error, limit or sample size of an index, and was left out. If such a "
            "column is a survey, give it another heading.",
            columns=first_few(map(shorten, left_out)),
        )
        grid.diagnostics.append(unused("unused-columns", "{columns}", grid.name, columns=", ".join(left_out)))
    names = [name for name in columns if name not in left_out]
    surveys = []
    for name in names:
        values = pd.Series(columns[name], dtype=float).to_frame("all")
        of_spawners = bool(_OF_SPAWNERS.search(keyword(f"{name} {label}" if len(names) == 1 else name)))
        surveys.append(SurveyTable(name, values, None, grid.name, grid.diagnostics, of_spawners=of_spawners))
    return surveys


def _read_long(grid: Grid, header: Row, rows: list[Row]) -> list[SurveyTable]:
    """Read a row for each survey, year and age. The columns start and end may give the season."""
    words = headings(header)
    season = [words.index(word) for word in ("start", "end") if word in words]
    kept = [at for at, word in enumerate(words) if word not in ("survey", "start", "end")]
    by_survey: dict[str, list[Row]] = {}
    for row in grid.fitted_rows(header, rows, len(words) - 1):
        by_survey.setdefault(row.cell(words.index("survey")), []).append(row)
    surveys = []
    for name, survey_rows in by_survey.items():
        narrow = [Row(row.line, [row.cell(at) for at in kept], len(kept)) for row in (header, *survey_rows)]
        table = read_age_table(Grid(grid.name, narrow, grid.separator), negative_is_missing=True)
        times = [time for at in season if (time := grid.amount(survey_rows[0], at, words[at])) is not None]
        survey = SurveyTable(
            name, table.values, None, grid.name, table.diagnostics, plus_group=table.plus_group
        )
        surveys.append(survey.with_season(times))
    return surveys
