"""Reads the indices in INDEX_2, each with the selectivity that gives it from the females' annual biomass."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ....arrays import Array
from ....diagnostics import Diagnostic, unused, warning
from ....errors import InputError
from ....estimation.assessment import Assessment
from ....estimation.stock_data import SurveyTable
from ..builder import MAX_FLEETS
from .annual import fates
from .layout import RunLayout
from .seasons import Seasons, ratio, selex_rows
from .sections import ReportFile, SectionTable
from .spawning import Settlement

_NUMBERS = 0
_BIOMASS = 1
_SPAWNING_OUTPUT = 30
_RECENT_YEARS = 3
_MAX_LEVEL_GAP = 3  # q is estimated again, so this only has to detect another kind of index
_MAX_DRIFT = 0.15  # the standard deviation of the log of our index over the run's


def _latest(table: SectionTable, year: int) -> list[int]:
    """Return the last listed year up to `year`. Selectivity is listed only for the years in which it changes."""
    years = [listed for listed in table.labels("yr") if listed <= year]
    if not years:
        raise InputError("no selectivity", code="unusable-survey")
    return years[-1:]


def _from_lengths(report: ReportFile, layout: RunLayout, fleet: int, year: int) -> tuple[Array, Array]:
    """Return selectivity and weight by season, morph and age. Version 3.24 has no Asel2 or bodywt for surveys."""
    lengths = report.table("LEN_SELEX", "factor")
    growth = report.table(report.starting_with("Biology_at_age"), "len_mid")
    if (
        lengths is None
        or growth is None
        or len(lengths.bins) * layout.ages * len(layout.morphs) > growth.max_cells
    ):
        raise InputError("no selectivity", code="unusable-survey")
    by_age = report.required("AGE_SELEX", "factor").where("factor", "Asel").where("fleet", fleet)
    by_length = lengths.where("factor", "Lsel").where("fleet", fleet)
    sexes = list(range(1, len(layout.sexes) + 1))
    of_morph = np.array(layout.sex_of_morph) - 1
    at_age = by_age.at_age(layout.ages, yr=_latest(by_age, year), sex=sexes)[0, of_morph]
    at_length = by_length.at_age(len(lengths.bins), yr=_latest(by_length, year), sex=sexes)[0, of_morph]
    selected = f"selwt:_{fleet}" if f"selwt:_{fleet}" in growth.columns else "wt_mid"
    columns = ["len_mid", "sd_mid", selected]
    sizes = growth.arranged(columns, seas=layout.seasons, morph=layout.morphs, age=range(layout.ages))
    mean, sd, weight = np.moveaxis(sizes, -1, 0)
    edges = np.convolve(lengths.bins, [0.5, 0.5], "valid")
    in_bin = np.diff(ndtr((edges - mean[..., None]) / sd[..., None]), prepend=0, append=1)
    return at_age * np.einsum("smal,ml->sma", in_bin, at_length), weight


def _counted(report: ReportFile, layout: RunLayout, fleet: int, season: int, years: list[int]) -> Array:
    """Return what each fish adds to the index, by year, morph and age."""
    selectivity, weight = (
        selex_rows(report, layout, factor, [fleet], years)[0, :, season] for factor in ("Asel2", "bodywt")
    )
    if np.isnan(selectivity).all():
        selectivity, weight = (
            values[None, season] for values in _from_lengths(report, layout, fleet, years[-1])
        )
    if fleet in layout.fishing:
        # A fishery's index counts only the fish that it keeps.
        dying, _, landed = (values[0, :, season] for values in fates(report, layout, [fleet]))
        selectivity = selectivity * dying * landed
    return np.nan_to_num(selectivity * (weight if layout.fleet(fleet).index_unit == _BIOMASS else 1))


def _observations(rows: SectionTable, layout: RunLayout) -> tuple[int, pd.DataFrame]:
    """Return one season and its values by year. Of the seasons still surveyed, it has the most fitted values."""
    found = pd.DataFrame(
        {name: rows.numbers(name) for name in ("yr", "seas", "time", "obs", "exp", "vuln_bio")}
    )
    is_kept = (found.obs > 0) & found.yr.isin(layout.years) & found.seas.isin(layout.seasons)
    if "use" in rows.columns:
        is_kept &= rows.numbers("use") > 0
    if not is_kept.any():
        raise InputError("not fitted by the run", code="unusable-survey")
    found = found[is_kept]
    still_surveyed = found.seas[found.yr >= found.yr.max() - 1]
    season = found.seas[found.seas.isin(still_surveyed)].mode().iloc[0]
    found = found[found.seas == season].drop_duplicates("yr")
    return layout.seasons.index(int(season)), found.set_index(found.yr.astype(int)).sort_index()


def _survey(
    report: ReportFile,
    layout: RunLayout,
    seasons: Seasons,
    settlement: Settlement,
    assessment: Assessment,
    fleet: int,
    rows: SectionTable,
) -> tuple[SurveyTable, float]:
    described = layout.fleet(fleet)
    if described.index_unit not in (_NUMBERS, _BIOMASS, _SPAWNING_OUTPUT):
        raise InputError("not known to be an index of biomass, numbers or spawners", code="unusable-survey")
    season, found = _observations(rows, layout)
    recent = found.tail(_RECENT_YEARS)
    years = recent.index.tolist()
    timing = float((recent.time - recent.yr).median())
    if not 0 <= timing <= 1:
        raise InputError("no time of year", code="unusable-survey")
    share = np.clip((timing - layout.season_starts[season]) / layout.durations[season], 0, 1)
    alive = seasons.alive(season, share)[np.array(years) - layout.years[0]]
    area = layout.areas.index(int(described.area)) if described.area in layout.areas else 0

    females = alive[:, :, layout.sexes[0], settlement.youngest :].sum(axis=2)
    counted = assessment.ssb_at_age.loc[years].to_numpy() * ratio(females[:, area], females.sum(axis=1), 1)
    # 3.24 marks an index of spawners only in its control file, but its values show what it is.
    if described.index_unit == _SPAWNING_OUTPUT or np.allclose(
        counted.sum(axis=1), recent.vuln_bio, rtol=1e-4
    ):
        timing = float(np.mean(assessment.m_before_spawning))
    else:
        counted = (alive[:, area] * _counted(report, layout, fleet, season, years)).sum(axis=1)
        counted = counted[:, settlement.youngest :]
    if not 1 / _MAX_LEVEL_GAP < counted.sum() / recent.vuln_bio.to_numpy().sum() < _MAX_LEVEL_GAP:
        raise InputError("its selectivity does not give its Vuln_bio", code="unusable-survey")
    biomass = assessment.numbers * assessment.weight * np.exp(-timing * assessment.total_mortality)
    selectivity = ratio(counted.sum(axis=0), biomass.loc[years].to_numpy().sum(axis=0))
    if not ((selectivity >= 0).all() and 0 < selectivity.max() < np.inf):
        raise InputError("no selectivity", code="unusable-survey")
    selectivity /= selectivity.max()

    drift = ((biomass * selectivity).sum(axis=1).loc[found.index] / found.exp).apply(np.log).std()
    table = SurveyTable(
        described.name,
        found.obs.rename_axis(None).to_frame("all"),
        timing=timing,
        source="INDEX_2",
        selectivity=pd.Series(selectivity, index=assessment.ages),
    )
    return table, float(drift)


def read_surveys(
    report: ReportFile,
    layout: RunLayout,
    seasons: Seasons,
    settlement: Settlement,
    assessment: Assessment,
    diagnostics: list[Diagnostic],
) -> list[SurveyTable]:
    """Return the indices that can be simulated. Any other index is listed as unused, and is not an error."""
    table = report.table("INDEX_2", "obs")
    indices = list(table.split_by("fleet").items()) if table and "fleet" in table.columns else []
    surveys = []
    drifts = []
    if len(indices) > MAX_FLEETS:
        diagnostics.append(unused("unused-survey", "the indices after the first {limit}", limit=MAX_FLEETS))
    for label, rows in indices[:MAX_FLEETS]:
        # Early versions of 3.24 join a fleet's number to its name.
        code = re.match("[0-9]{1,4}", label)
        fleet = int(code[0]) if code else 0
        name = layout.fleet(fleet).name
        try:
            survey, drift = _survey(report, layout, seasons, settlement, assessment, fleet, rows)
        except InputError as refusal:
            diagnostics.append(
                unused("unused-survey", "index {name} ({reason})", name=name, reason=str(refusal).rstrip("."))
            )
            continue
        surveys.append(survey)
        if drift > _MAX_DRIFT:
            drifts.append(f"{name} by {drift:.0%}")
        if count := len(rows.rows) - len(survey.values):
            template = "{count} of the values of index {name} (other seasons, or not fitted)"
            diagnostics.append(unused("unused-survey-values", template, count=count, name=name))
    if drifts:
        template = (
            "With one area, selectivity and q, the expected values of some surveys differ from the run's from year "
            "to year, which adds to their error here: {drifts}."
        )
        surveys[0] = replace(surveys[0], diagnostics=[warning("survey-drift", template, drifts=drifts)])
    return surveys
