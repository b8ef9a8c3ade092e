"""Compares the SSB, mean F and catch that follow from N and F with the series that the assessment reports."""

import math
from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from ..arrays import Array
from ..diagnostics import Diagnostic, Option, error, note, stored_text, warning
from ..errors import InputError
from ..estimation.assessment import Assessment
from ..estimation.assessment_metadata import SeriesName
from ..model.stock import AgeRange
from ..numerals import number, times

SERIES_NAMES: dict[SeriesName, str] = {
    "ssb": "SSB",
    "fbar": "Mean F",
    "catch": "Catch",
    "landings": "Landings",
}
# Relative gaps. A program's own file is not rounded, and most models do not fit the catches exactly.
_TOLERANCE = 0.01
_PROGRAM_TOLERANCE = 0.001
_PROGRAM_LIMIT = 0.02
_CATCH_TOLERANCE = 0.05
_LAST_CATCH_TOLERANCE = 0.25
_LARGEST_ROUNDING_GAP = 0.03
_FEWEST_YEARS = 3
_OPTIONS: dict[str, Any] = {
    name: Option(name)
    for name in (
        *("f_before_spawning", "m_before_spawning", "maturity", "use", "fbar_ages"),
        *("numbers_unit", "weight_unit", "last_year"),
    )
}


class SeriesComparison(NamedTuple):
    """One series by year, as `rebuilt` from N and F and as `reported` in the file or section `source`."""

    name: SeriesName
    source: str
    rebuilt: "pd.Series[float]"
    reported: "pd.Series[float]"

    @property
    def ratio(self) -> float:
        return float((self.rebuilt / self.reported).median())

    @property
    def gaps(self) -> "pd.Series[float]":
        return (self.rebuilt / self.reported - 1).abs()

    @property
    def gaps_beyond_rounding(self) -> "pd.Series[float]":
        """Return the gaps, less what rounding explains: an F printed as 0.05 may be 10% from the true F."""
        exact_digits = (n for n in range(4) if np.allclose(self.reported.round(n), self.reported, rtol=1e-9))
        return (self.gaps - 0.5 * 10.0 ** -next(exact_digits, 12) / self.reported).clip(lower=0)

    @property
    def unit_factor(self) -> float:
        """Return the power of ten between the two series if they seem to have different units, or else 1."""
        power = math.log10(self.ratio) if self.ratio > 0 else 0
        return float(10 ** round(power)) if abs(power) > 1.5 else 1.0


def _compare(assessment: Assessment, name: SeriesName) -> SeriesComparison | None:
    """Compare one series, if it is reported. A last year with no F is a forecast, and is left out."""
    if name not in assessment.stated.series:
        return None
    if name == "landings" and assessment.landed is not None:
        rebuilt = assessment.catch_part(assessment.landed)
    else:
        rebuilt = getattr(assessment, "catch" if name == "landings" else name)
    source, reported = assessment.stated.series[name]
    years = [
        year for year in assessment.fishing_mortality.index if reported.get(year, 0) > 0 and year in rebuilt
    ]
    return SeriesComparison(name, source, rebuilt[years], reported[years].astype(float)) if years else None


def comparisons(assessment: Assessment) -> list[SeriesComparison]:
    """Compare every reported series. Without discards or a reported catch, the landings count as the catch."""
    found = {name: item for name in SERIES_NAMES if (item := _compare(assessment, name))}
    if assessment.landed is None and (landings := found.pop("landings", None)):
        found.setdefault("catch", landings._replace(name="catch"))
    return list(found.values())


def spawning_time_that_fits(assessment: Assessment) -> tuple[float, float] | None:
    """Return the shares of F and M before spawning that give the reported SSB, if the present shares do not."""
    found = _compare(assessment, "ssb")
    if found is None or len(found.rebuilt) < _FEWEST_YEARS or not found.ratio:
        return None
    years = found.rebuilt.index
    reported = found.unit_factor * found.reported.to_numpy()
    spawners = (assessment.numbers * assessment.spawning_weight).loc[years].fillna(0).to_numpy()
    f = assessment.fishing_mortality.loc[years].to_numpy()
    m = assessment.natural_mortality.loc[years].to_numpy()

    def gaps(shares: Array) -> Array:
        return np.asarray((spawners * np.exp(-shares[0] * f - shares[-1] * m)).sum(axis=1) / reported - 1)

    def upper_quartile(values: Array) -> float:
        return float(np.quantile(np.abs(values), 0.75))

    before = upper_quartile(found.rebuilt.to_numpy() / reported - 1)
    # One share for both is tried first, because the estimates of two shares are correlated.
    for start in ([0.3], [0.3, 0.3]):
        shares = least_squares(gaps, start, bounds=(0, 1), loss="soft_l1", f_scale=_TOLERANCE / 10).x.round(4)
        if before > _TOLERANCE and upper_quartile(gaps(shares)) < min(_TOLERANCE / 2, before / 5):
            return float(shares[0]), float(shares[-1])
    return None


def fbar_ages_that_fit(assessment: Assessment, weighted: bool = False) -> AgeRange | None:
    """Return the ages that give the reported mean F, as a plain mean or `weighted` by numbers."""
    found = _compare(assessment, "fbar")
    if found is None or len(found.rebuilt) < _FEWEST_YEARS:
        return None
    years = found.rebuilt.index
    f = assessment.fishing_mortality.loc[years].to_numpy()
    weights = assessment.numbers.loc[years].to_numpy() if weighted else np.ones_like(f)

    def mean_f(ages: AgeRange) -> Array:
        columns = slice(ages[0] - assessment.ages[0], ages[1] - assessment.ages[0] + 1)
        total_weight = np.maximum(weights[:, columns].sum(axis=1), 1e-300)
        return np.asarray((f * weights)[:, columns].sum(axis=1) / total_weight)

    def mean_gap(ages: AgeRange) -> float:
        return round(float(np.nanmean(np.abs(mean_f(ages) / found.reported.to_numpy() - 1))), 6)

    best = min([assessment.fbar_ages, *combinations_with_replacement(assessment.ages, 2)], key=mean_gap)
    gaps = found._replace(rebuilt=pd.Series(mean_f(best), years)).gaps_beyond_rounding
    return best if gaps.median() < _TOLERANCE / 2 else None


def last_age_accumulates(assessment: Assessment) -> bool | None:
    """Return whether the oldest age keeps its survivors, as a plus group does. None if the numbers are unclear."""
    survivors = (assessment.numbers * np.exp(-assessment.total_mortality)).to_numpy()[:-1]
    oldest = assessment.numbers.to_numpy()[1:, -1]
    usable = (oldest > 0) & (survivors[:, -2] > 0)
    if usable.sum() < _FEWEST_YEARS:
        return None

    def gap(expected: Array) -> float:
        return float(np.median(np.abs(np.log(oldest[usable] / expected[usable]))))

    as_true_age = gap(survivors[:, -2])
    as_plus_group = gap(survivors[:, -2:].sum(axis=1))
    is_clear = max(as_true_age, as_plus_group) >= max(3 * min(as_true_age, as_plus_group), 0.03)
    return as_plus_group < as_true_age if is_clear else None


def _describe_gap(found: SeriesComparison) -> str:
    name = f"{SERIES_NAMES[found.name]} from N and F"
    ratio = found.ratio
    if not 1 / 1.5 < ratio < 1.5:
        return f"{name} is typically {times(ratio, 3, 0.1)} that in {found.source}."
    return (
        f"{name} differs from that in {found.source} by up to {found.gaps.max():.1%} "
        f"(in {found.gaps.idxmax()}), and typically by {found.gaps.median():.1%}."
    )


def _cause(code: str, template: str, **values: Any) -> Diagnostic:
    return note(code, template, **_OPTIONS, **values)


def _ssb_cause(assessment: Assessment, found: SeriesComparison) -> Diagnostic:
    gaps = found.gaps_beyond_rounding
    if shares := spawning_time_that_fits(assessment):
        words = "The time of spawning is the likely cause. Try {f_before_spawning} {f:g} {m_before_spawning} {m:g}"
        return _cause("other-spawning-time", words, f=shares[0], m=shares[1])
    if abs(found.ratio - 2) < 0.1:
        return _cause("females-only", "That file may count only females. To do the same, halve {maturity}.")
    other = _compare(assessment.replace(weight=assessment.catch_weight), "ssb")
    if other and other.gaps.median() < min(_TOLERANCE, gaps.median() / 3):
        words = "The assessment seems to use the catch weights for SSB. To do the same: {use} weight=FILE"
        return _cause("catch-weights-in-ssb", words)
    if gaps.median() < _TOLERANCE:
        if years := sorted(gaps[gaps > _LARGEST_ROUNDING_GAP].nlargest(4).index):
            words = "Most years agree. Check N, weights and maturity in {years}."
            return _cause("gap-in-few-years", words, years=years)
        return _cause(
            "rounded-tables", "N, weights or maturity may be rounded. Export them with more digits."
        )
    return _cause(
        "other-biology",
        "The assessment may have used other weights, another maturity or another time of spawning. "
        "Give those with {use} weight=FILE, {maturity}, {f_before_spawning} or {m_before_spawning}.",
    )


def _fbar_cause(assessment: Assessment) -> Diagnostic:
    ages = fbar_ages_that_fit(assessment)
    if ages == assessment.fbar_ages:
        return _cause("rounded-tables", "The likely cause is that F at age is rounded.")
    if ages:
        words = "The likely cause is the range of ages. Try {fbar_ages} {ages[0]}-{ages[1]}"
        return _cause("other-fbar-ages", words, ages=ages)
    if ages := fbar_ages_that_fit(assessment, weighted=True):
        words = "The file has the mean of ages {ages[0]}–{ages[1]}, weighted by numbers. Only the scale of F differs."
        return _cause("weighted-fbar", words, ages=ages)
    words = (
        "The file may use other ages ({fbar_ages}) or a weighted mean. Only the scale of F depends on that."
    )
    return _cause("other-fbar", words)


def _catch_cause(assessment: Assessment, found: SeriesComparison) -> Diagnostic:
    if found.ratio > 1 + _CATCH_TOLERANCE and found.name == "catch":
        words = "F probably includes discards or unreported catch that the file leaves out. The TAC covers those too."
        return _cause("unreported-catch", words)
    if assessment.catch_weight.equals(assessment.weight) and not assessment.stated.program:
        words = (
            "A likely cause is that the stock weights were used for the catch. Give {use} catch_weight=FILE"
        )
        return _cause("no-catch-weights", words)
    return _cause(
        "catch-not-fitted", "The model may not fit the catches exactly. If it does, check the catch weights."
    )


def _gap_warnings(assessment: Assessment, found: SeriesComparison) -> Iterator[Diagnostic]:
    if found.unit_factor != 1:
        words = (
            "{gap} If that file is in tonnes, check the units of the tables ({numbers_unit}, {weight_unit})."
        )
        yield warning("series-in-other-unit", words, gap=_describe_gap(found), series=found.name, **_OPTIONS)
        found = found._replace(reported=found.reported * found.unit_factor)
    gaps = found.gaps_beyond_rounding
    is_catch = found.name in ("catch", "landings")
    if found.name == "ssb":
        differs = found.gaps.max() > (_PROGRAM_TOLERANCE if assessment.stated.program else _TOLERANCE)
    else:
        differs = gaps.median() > (_CATCH_TOLERANCE if is_catch else _TOLERANCE)
    if differs:
        if known := assessment.stated.known_gaps.get(found.name):
            cause = stored_text("known-gap", "note", str(known))
        elif is_catch:
            cause = _catch_cause(assessment, found)
        else:
            cause = _ssb_cause(assessment, found) if found.name == "ssb" else _fbar_cause(assessment)
        yield warning(
            "series-differs", "{gap} {cause}", gap=_describe_gap(found), cause=cause, series=found.name
        )
    year = assessment.fishing_mortality.index[-1]
    if is_catch and gaps.get(year, 0) > _LAST_CATCH_TOLERANCE:
        yield warning(
            "last-catch-differs",
            "{name} in {year} is {rebuilt} t from N and F, but {reported} in {source}. The rules start from the "
            "first. If the second is right, change timeline.fixed_catches, or end a year earlier ({last_year}).",
            name=SERIES_NAMES[found.name],
            year=year,
            rebuilt=number(found.rebuilt[year]),
            reported=number(found.reported[year]),
            source=found.source,
            **_OPTIONS,
        )


def gap_diagnostics(assessment: Assessment) -> list[Diagnostic]:
    """Return a warning, with its likely cause, for each series that differs, and a note of the largest gaps."""
    found = comparisons(assessment)
    if not found:
        words = "The files report no SSB, mean F or catch to check the tables against."
        return [note("no-reported-series", words)]
    gaps = "; ".join(f"{SERIES_NAMES[item.name]} {item.gaps.max():.2%}" for item in found)
    return [
        *(problem for item in found for problem in _gap_warnings(assessment, item)),
        note("largest-gaps", "Largest gaps from the assessment's own series: {gaps}.", gaps=gaps),
    ]


def require_own_ssb(assessment: Assessment) -> None:
    """Raise InputError if a program's file does not give its own SSB, since it may then have been misread."""
    found = _compare(assessment, "ssb")
    must_agree = assessment.stated.program and "ssb" not in assessment.stated.known_gaps
    if must_agree and found and found.gaps.max() > _PROGRAM_LIMIT:
        words = (
            "{gap} Either the file disagrees with itself, or it uses an option that is not read. "
            "Export numbers, F, weights, maturity and M at age as tables, and import those."
        )
        raise InputError(error("ssb-not-reproduced", words, gap=_describe_gap(found)))
