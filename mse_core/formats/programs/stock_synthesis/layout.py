"""How a run divides time, the stock and the fishery, and which of those layouts cannot be read."""

import re
from dataclasses import dataclass

import numpy as np

from ....arrays import Array, Mask
from ....diagnostics import Diagnostic, error
from ....errors import shorten
from ....limits import MAX_AGES, MAX_ASSESSMENT_YEARS
from .sections import ReportFile, SectionTable, invalid_report, number

FEMALE_SSB = "one sex, but counts only females in SSB"
_REQUIRED_SECTIONS = (
    "PARAMETERS",
    "TIME_SERIES",
    "SPAWN_RECRUIT",
    "AGE_SELEX",
    "NUMBERS_AT_AGE",
    "CATCH_AT_AGE",
)
_MIN_YEARS = 3
_LAST_YEAR = 9000


@dataclass(frozen=True)
class FleetDefinition:
    """`index_unit` is Stock Synthesis's code: 0 for numbers, 1 for biomass, 30 for spawning output."""

    name: str
    area: float
    index_unit: float


@dataclass(frozen=True)
class RunLayout:
    """A morph is the fish of one sex that settle at one time of year. `fishing` numbers the fleets with a catch."""

    start_year: int
    years: list[int]
    seasons: list[int]
    durations: Array
    areas: list[int]
    morphs: list[int]
    sex_of_morph: list[int]
    ages: int
    fleets: dict[int, FleetDefinition]
    fishing: list[int]
    uses_pope: bool

    @property
    def sexes(self) -> Mask:
        """Which morphs belong to each sex, females first."""
        return np.equal.outer(sorted(set(self.sex_of_morph)), self.sex_of_morph)

    @property
    def season_starts(self) -> Array:
        return np.cumsum(self.durations) - self.durations

    @property
    def benchmark_year(self) -> int:
        """The year of the rows that hold the means from which the run calculated its reference points."""
        return self.start_year - 3

    def fleet(self, code: int) -> FleetDefinition:
        """Return a fleet. If the report has no DEFINITIONS, only its number is known."""
        return self.fleets.get(code, FleetDefinition(f"Fleet {code}", np.nan, np.nan))


def parameters(report: ReportFile) -> dict[str, float]:
    """Return the estimates by label, in the report's order."""
    table = report.required("PARAMETERS", "label")
    return dict(zip(table.words("label"), table.numbers("value").tolist(), strict=True))


def starting_numbers(report: ReportFile) -> SectionTable:
    """Return the rows of NUMBERS_AT_AGE for the start of each season."""
    return report.required("NUMBERS_AT_AGE", "beg/mid").where("beg/mid", "B")


def time_series(report: ReportFile, layout: RunLayout, columns: list[str]) -> Array:
    """Return columns of TIME_SERIES, by year, season, area and column."""
    table = report.required("TIME_SERIES", "era")
    return table.arranged(columns, yr=layout.years, seas=layout.seasons, area=layout.areas)


def unsupported_features(report: ReportFile) -> list[Diagnostic]:
    """Return an error for each reason why the report cannot be read that can be found without reading its tables."""
    errors = []
    if not report.version.startswith(("3.24", "3.30")):
        template = "It is from version {version}, and only 3.24 and 3.30 are read."
        errors.append(error("unsupported-version", template, version=shorten(report.version)))
    if missing := [section for section in _REQUIRED_SECTIONS if not report.has(section)]:
        template = (
            "It lacks {sections}. If the file is complete, run the model again with detailed output set to 1 in "
            "starter.ss."
        )
        errors.append(error("missing-sections", template, sections=missing))
    features = []
    labels = [label.lower() for label in parameters(report)] if report.table("PARAMETERS", "label") else []
    if any(label.startswith("herm") for label in labels):
        features.append("sex change")
    if any(label.startswith("m2_") for label in labels) or "4" in report.after("Fleet_type"):
        features.append("predator fleets")
    if numbers := report.table("NUMBERS_AT_AGE", "beg/mid"):
        for column, feature in (("bio_pattern", "several growth patterns"), ("platoon", "several platoons")):
            if column in numbers.columns and len(numbers.labels(column)) > 1:
                features.append(feature)
    durations = [number(word) for word in report.after("Season_Durations")]
    if durations and not abs(sum(durations) - 1) < 0.01:
        features.append(f"quarters or other seasons coded as years ({12 * sum(durations):.3g} months each)")
    if report.after("N_sexes")[:1] == ["-1"]:
        features.append(FEMALE_SSB)
    return errors + [unsupported(feature) for feature in features]


def unsupported(feature: str) -> Diagnostic:
    return error("unsupported-feature", "It has {feature}, which cannot be imported.", feature=feature)


def _fleets(report: ReportFile) -> dict[int, FleetDefinition]:
    """Read the section DEFINITIONS. Each fleet has a row in Stock Synthesis 3.30, and a column in 3.24."""
    if table := report.table("DEFINITIONS", "survey_units"):
        # Early versions of 3.30 describe the columns in a comment, and so have no such table.
        codes = table.numbers("fleet")
        rows = map(
            FleetDefinition, table.words("fleet_name"), table.numbers("area"), table.numbers("survey_units")
        )
        return {int(code): row for code, row in zip(codes, rows, strict=True) if code.is_integer()}
    fleets = {}
    areas = report.after("fleet_area")
    units = report.after(report.starting_with("Survey_units("))
    for at, name in enumerate(report.after("fleet_names")):
        if units:
            area = areas[at : at + 1]
            unit = units[at : at + 1]
        else:
            row = report.after("fleet_names", below=2 + at)
            area = row[2:3]
            unit = row[5:6]
        fleets[at + 1] = FleetDefinition(name, number("".join(area)), number("".join(unit)))
    return fleets


def _years(all_years: list[int]) -> list[int]:
    if not all_years or all_years[-1] - all_years[0] != len(all_years) - 1:
        raise invalid_report(
            "The years of era TIME in TIME_SERIES are missing, or do not follow one another."
        )
    # One more year is added, to start the projection.
    kept = [year for year in all_years if year >= 0][1 - MAX_ASSESSMENT_YEARS :]
    if len(kept) < _MIN_YEARS or kept[-1] > _LAST_YEAR:
        raise invalid_report(
            f"Its years are {all_years[0]} to {all_years[-1]}. At least {_MIN_YEARS} are needed, "
            f"numbered from 0 to {_LAST_YEAR}."
        )
    return kept


def _durations(report: ReportFile, numbers: SectionTable, year: int, seasons: list[int]) -> Array:
    durations = np.array([number(word) for word in report.after("Season_Durations")])
    if not len(durations):
        starts = numbers.arranged(["time"], yr=[year], seas=seasons).ravel()
        durations = np.diff(starts, append=year + 1)
    if len(durations) != len(seasons) or not (durations > 0).all():
        raise invalid_report(
            f"Season_Durations does not give a length for each of the {len(seasons)} seasons."
        )
    return durations / durations.sum()


def read_layout(report: ReportFile) -> RunLayout:
    """Read the layout from the tables themselves, because old versions have little in DEFINITIONS."""
    series = report.required("TIME_SERIES", "era")
    numbers = starting_numbers(report)
    history = series.where("era", "TIME")
    all_years = history.labels("yr")
    seasons = history.labels("seas")
    years = _years(all_years)
    morphs = numbers.labels("morph")
    if numbers.bins != list(range(len(numbers.bins))) or not 3 <= len(numbers.bins) <= MAX_AGES:
        raise invalid_report(f"NUMBERS_AT_AGE must have from 3 to {MAX_AGES} ages, which start at 0.")
    sexes = numbers.arranged(["sex"], morph=morphs).ravel().tolist()
    if set(sexes) not in ({1}, {1, 2}):
        raise invalid_report("The sexes in NUMBERS_AT_AGE must be 1, or 1 and 2.")
    fishing = [
        int(found[1]) for name in series.columns if (found := re.fullmatch(r"dead\(b\):_([0-9]{1,4})", name))
    ]
    if not fishing:
        raise invalid_report("TIME_SERIES has no catch: no column is named dead(B).")
    return RunLayout(
        start_year=all_years[0],
        years=years,
        seasons=seasons,
        durations=_durations(report, numbers, years[0], seasons),
        areas=history.labels("area"),
        morphs=morphs,
        sex_of_morph=[int(sex) for sex in sexes],
        ages=len(numbers.bins),
        fleets=_fleets(report),
        fishing=sorted(set(fishing)),
        uses_pope="pope" in " ".join(report.after("TIME_SERIES")).lower(),
    )
