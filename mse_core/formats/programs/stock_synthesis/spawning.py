"""Rebuilds the run's spawning output, and finds which spawners each year's recruits came from."""

import re
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from ....arrays import Array
from ....diagnostics import Diagnostic, note, warning
from ....errors import InputError
from .layout import FEMALE_SSB, RunLayout, parameters, time_series, unsupported
from .seasons import Seasons, ratio, refuse_any
from .sections import ReportFile, carried_forward, invalid_report, number

# Relative differences between the rebuilt values and the run's own.
_TOLERANCE = 0.001
_MAX_DIFFERENCE = 0.02
_UNIT_YEARS = 3  # the last years, from which the unit of SSB is judged
_MAX_DELAY = 2  # years between spawning and settlement, beyond the age at settlement


@dataclass(frozen=True)
class Settlement:
    """Recruits first appear in column `youngest`, `lag` years after they were spawned.

    `female_share` turns the run's recruits into the females in that column.
    """

    youngest: int
    lag: int
    female_share: float


@dataclass(frozen=True)
class Spawning:
    """`output` is rebuilt by year and age, and `reported` is the run's own SSB. `time` is a share of the year."""

    time: float
    output: Array
    reported: Array


def find_settlement(
    report: ReportFile, layout: RunLayout, numbers: Array, diagnostics: list[Diagnostic]
) -> Settlement:
    """Find the age and the year in which the run's recruits appear in `numbers`, which are by sex, year and age."""
    youngest = int(np.argmax(numbers.any(axis=(0, 1))))
    recruits = report.required("SPAWN_RECRUIT", "pred_recr").arranged(["pred_recr"], yr=layout.years).ravel()
    fits = []
    for lag in range(youngest, min(youngest + _MAX_DELAY + 1, len(recruits) - 1)):
        spawned = recruits[: len(recruits) - lag]
        logs = np.log(numbers[:, lag:, youngest].sum(axis=0) / spawned)
        if (is_known := np.isfinite(logs)).sum() > 1:
            share = (numbers[0, lag:, youngest] / spawned)[is_known][-1]
            # Rounded, so that constant recruitment takes the shortest lag.
            fits.append((round(float(logs[is_known].std()), 3), lag, float(share)))
    if not fits or youngest > layout.ages - 3 or not min(fits)[2] > 0:
        raise invalid_report(
            "The recruits in SPAWN_RECRUIT cannot be found among the females in NUMBERS_AT_AGE."
        )
    scatter, lag, share = min(fits)
    if scatter > _MAX_DIFFERENCE:
        template = (
            "The youngest fish in NUMBERS_AT_AGE differ from the recruits in SPAWN_RECRUIT by about {scatter:.0%} "
            "from year to year. Some may settle a year later than others; all are taken to recruit at age {lag}."
        )
        diagnostics.append(warning("recruits-differ", template, scatter=scatter, lag=lag))
    return Settlement(youngest, lag, share)


def fecundity_rows(report: ReportFile, layout: RunLayout, years: list[int]) -> Array:
    """Return spawning output per female, maturity included, by year, female morph and age."""
    females = [morph for morph, sex in zip(layout.morphs, layout.sex_of_morph, strict=True) if sex == 1]
    rows = report.required("AGE_SELEX", "factor").where("factor", "Fecund")
    return rows.at_age(layout.ages, yr=years, morph=females)


def _reported_ssb(report: ReportFile, layout: RunLayout) -> tuple[int, Array]:
    """Return the season of spawning, which is the one with an SSB, and that SSB by year."""
    by_season = time_series(report, layout, ["spawnbio"]).sum(axis=(2, 3))
    season = int(np.argmax((by_season > 0).sum(axis=0)))
    ssb = by_season[:, season]
    refuse_any(~(ssb > 0), layout.years, "invalid-report", "TIME_SERIES has no SSB above 0 in {year}.")
    return season, ssb


def _stated_delay(report: ReportFile) -> float:
    """Return the time from the start of the season to spawning, in years. Old versions do not state it."""
    words = report.after("Spawn_timing_in_season") or report.after("spawntiming")
    return next((delay for delay in map(number, words) if 0 <= delay <= 1), 0.0)


def _require_own_ssb(report: ReportFile, layout: RunLayout, rebuilt: Array, reported: Array) -> None:
    shares = reported / rebuilt
    differs = ~(np.abs(rebuilt / reported - 1) <= _MAX_DIFFERENCE)
    if not differs.any():
        return
    female = next((value for label, value in parameters(report).items() if "FracFemale" in label), 0.5)
    if len(layout.sexes) == 1 and np.allclose(shares, female, rtol=_MAX_DIFFERENCE):
        raise InputError(unsupported(FEMALE_SSB))
    is_empty = ~(rebuilt > 0)
    at = int(np.argmax(is_empty if is_empty.any() else differs))
    cause = "are 0 or missing" if is_empty[at] else f"give {rebuilt[at]:.6g} with NUMBERS_AT_AGE"
    raise InputError(
        f"The report is inconsistent, so SSB cannot be rebuilt: in {layout.years[at]} the Fecund rows of "
        f"AGE_SELEX {cause}, but its SSB is {reported[at]:,.6g}. Check that the run and its forecast ended "
        "properly, and run it again.",
        code="inconsistent-ssb",
    )


def read_spawning(
    report: ReportFile,
    layout: RunLayout,
    seasons: Seasons,
    settlement: Settlement,
    diagnostics: list[Diagnostic],
) -> Spawning:
    """Rebuild the spawning output. Refuse a report whose SSB does not follow from its own numbers and fecundity."""
    season, reported = _reported_ssb(report, layout)
    fecundity = carried_forward(fecundity_rows(report, layout, layout.years))
    if settlement.lag == 0:
        fecundity[..., 0] = 0  # those fish come from this year's spawning
    duration = float(layout.durations[season])

    def output(delay: float) -> Array:
        females = seasons.alive(season, delay / duration).sum(axis=1)[:, layout.sexes[0]]
        return (females * fecundity).sum(axis=1)

    def differences(delay: float) -> Array:
        return np.nan_to_num(np.abs(output(delay).sum(axis=1) / reported - 1), nan=1, posinf=1)

    delay = min(_stated_delay(report), duration)
    if np.median(differences(delay)) > _TOLERANCE:
        fitted = minimize_scalar(
            lambda trial: differences(trial)[:-1].mean(),
            bounds=(0, duration),
            method="bounded",
            options={"xatol": 1e-6},
        )
        if fitted.fun < _TOLERANCE:
            delay = float(fitted.x)
            template = "The time of spawning within its season was found from the run's SSB."
            diagnostics.append(note("spawning-time-found", template))
    if differences(delay)[-1] > _TOLERANCE:
        # Some versions overwrite the last year's rows with the forecast's.
        own = fecundity[-1].copy()
        fecundity[-1] = fecundity[-2]
        if differences(delay)[-1] > _TOLERANCE:
            fecundity[-1] = own
        else:
            template = (
                "The Fecund rows for {year} do not give its SSB. Those of the year before do, and are used."
            )
            diagnostics.append(note("earlier-fecundity", template, year=layout.years[-1]))
    _require_own_ssb(report, layout, output(delay).sum(axis=1), reported)
    return Spawning(float(layout.season_starts[season]) + delay, output(delay), reported)


def ssb_unit(report: ReportFile, fecundity: Array, weight: Array) -> str:
    """Return the unit of SSB, or "" for tonnes. The arrays are the females', by year and age.

    A report does not name the unit, so it is inferred from how fecundity was specified.
    """
    eggs = [(label.lower(), value) for label, value in parameters(report).items() if re.match("Eggs", label)]
    per_kg = float(ratio(fecundity[-_UNIT_YEARS:].mean(axis=0), weight[-_UNIT_YEARS:].mean(axis=0)).max())
    is_from_a_table = (
        report.after("Empirical_wt_at_age(0,1)")[:1] == ["1"]
        or report.after("Maturity")[:1] in (["4"], ["5"])
        or "wtatage.ss" in report.after("MEAN_BODY_WT(Begin)")
    )
    if is_from_a_table or len(eggs) < 2:
        return "" if 0.4 < per_kg < 1.6 else "units of spawning output"
    (first, a), (second, b) = eggs[:2]
    if "/kg" in first:
        is_weight = (a, b) == (1, 0)
    else:
        is_weight = "wt" in second and (a, b) == ((1, 1) if "exp" in second else (0, 1))
    return "" if is_weight and 0.1 < per_kg < 3 else "units of spawning output"
