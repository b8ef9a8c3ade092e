"""Rebuilds an assessment's SSB, mean F and catch, sets them against its own, and explains a gap."""

import math
from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from ..arrays import Array
from ..estimation.assessment import Assessment
from ..estimation.assessment_metadata import SeriesName
from ..model.stock import AgeRange
from ..numerals import number

SERIES_NAMES: dict[SeriesName, str] = {
    "ssb": "SSB",
    "fbar": "Mean F",
    "catch": "Catch",
    "landings": "Landings",
}
CLOSE = 0.01
_EXACT, _REFUSED = 0.001, 0.02  # for a program's own file, in which nothing has been rounded
_CATCH_CLOSE, _LAST_CATCH_CLOSE = 0.05, 0.25  # most models do not fit reported catches exactly
_ROUNDING = 0.03  # the most that rounded tables are blamed for
_FEW_YEARS = 4
_FEWEST_YEARS = 3


class Comparison(NamedTuple):
    """One series over the years that both have. `theirs` is from the file or section `source`."""

    name: SeriesName
    source: str
    ours: "pd.Series[float]"
    theirs: "pd.Series[float]"

    @property
    def ratio(self) -> float:
        return float((self.ours / self.theirs).median())

    @property
    def gaps(self) -> "pd.Series[float]":
        return (self.ours / self.theirs - 1).abs()

    @property
    def gaps_beyond_rounding(self) -> "pd.Series[float]":
        """An F printed as 0.05 may be 10% from the true one."""
        digits = next((n for n in range(4) if np.allclose(self.theirs.round(n), self.theirs, rtol=1e-9)), 12)
        return (self.gaps - 0.5 * 10.0**-digits / self.theirs).clip(lower=0)

    @property
    def unit_factor(self) -> float:
        """The power of ten by which ours is larger, if the gap is of that kind, and otherwise 1."""
        power = math.log10(self.ratio) if self.ratio > 0 else 0
        return float(10 ** round(power)) if abs(power) > 1.5 else 1.0


def _rebuilt(assessment: Assessment, name: SeriesName) -> "pd.Series[float]":
    if name == "landings" and assessment.landed is not None:
        return assessment.catch_part(assessment.landed)
    return {"ssb": assessment.ssb, "fbar": assessment.fbar}.get(name, assessment.catch)


def _against(assessment: Assessment, name: SeriesName, ours: "pd.Series[float]") -> Comparison | None:
    """A last year with no F is a forecast, and is left out."""
    if name not in assessment.stated.series:
        return None
    source, theirs = assessment.stated.series[name]
    years = [year for year in assessment.fishing_mortality.index if theirs.get(year, 0) > 0 and year in ours]
    return Comparison(name, source, ours[years], theirs[years].astype(float)) if years else None


def compare(assessment: Assessment, name: SeriesName) -> Comparison | None:
    return _against(assessment, name, _rebuilt(assessment, name))


def comparisons(assessment: Assessment) -> list[Comparison]:
    """Landings that cannot be rebuilt stand in for the catch, where the files have no other."""
    has_both = assessment.landed is None and "catch" in assessment.stated.series
    names = [name for name in SERIES_NAMES if not (name == "landings" and has_both)]
    found = [each for name in names if (each := compare(assessment, name))]
    if assessment.landed is None:
        return [each._replace(name="catch") if each.name == "landings" else each for each in found]
    return found


def spawning_time_that_fits(assessment: Assessment) -> tuple[float, float] | None:
    """The shares of F and M before spawning that give the assessment's own SSB, where the present ones do not."""
    found = compare(assessment, "ssb")
    if found is None or len(found.ours) < _FEWEST_YEARS or not found.ratio:
        return None
    years, theirs = found.ours.index, found.unit_factor * found.theirs.to_numpy()
    spawners = (assessment.numbers * assessment.spawning_weight).loc[years].fillna(0).to_numpy()
    f, m = (
        table.loc[years].to_numpy() for table in (assessment.fishing_mortality, assessment.natural_mortality)
    )

    def misfit(shares: Array) -> Array:
        return np.asarray((spawners * np.exp(-shares[0] * f - shares[-1] * m)).sum(axis=1) / theirs - 1)

    def typical(gaps: Array) -> float:
        return float(np.quantile(np.abs(gaps), 0.75))

    before = typical(found.ours.to_numpy() / theirs - 1)
    # One share for both is tried first, since two can trade off against each other.
    for start in ([0.3], [0.3, 0.3]):
        shares = least_squares(misfit, start, bounds=(0, 1), loss="soft_l1", f_scale=CLOSE / 10).x.round(4)
        if before > CLOSE and typical(misfit(shares)) < min(CLOSE / 2, before / 5):
            return float(shares[0]), float(shares[-1])
    return None


def fbar_ages_that_fit(assessment: Assessment, weighted: bool = False) -> AgeRange | None:
    """The ages that give the assessment's own mean F, as a plain mean or `weighted` by numbers."""
    found = compare(assessment, "fbar")
    if found is None or len(found.ours) < _FEWEST_YEARS:
        return None
    f, youngest = assessment.fishing_mortality.loc[found.ours.index].to_numpy(), assessment.ages[0]
    weights = assessment.numbers.loc[found.ours.index].to_numpy() if weighted else np.ones_like(f)

    def rebuilt(ages: AgeRange) -> Array:
        at = slice(ages[0] - youngest, ages[1] - youngest + 1)
        return np.asarray((f * weights)[:, at].sum(axis=1) / np.maximum(weights[:, at].sum(axis=1), 1e-300))

    def misfit(ages: AgeRange) -> float:
        return round(float(np.nanmean(np.abs(rebuilt(ages) / found.theirs.to_numpy() - 1))), 6)

    best = min([assessment.fbar_ages, *combinations_with_replacement(assessment.ages, 2)], key=misfit)
    gaps = found._replace(ours=pd.Series(rebuilt(best), found.ours.index)).gaps_beyond_rounding
    return best if gaps.median() < CLOSE / 2 else None


def _times(ratio: float) -> str:
    return f"{number(ratio, 3)} times" if ratio >= 0.1 or not ratio else f"1/{number(1 / ratio, 2)} of"


def _gap_words(found: Comparison) -> str:
    name, gaps = SERIES_NAMES[found.name], found.gaps
    if not 1 / 1.5 < found.ratio < 1.5:
        return f"{name} as rebuilt is typically {_times(found.ratio)} that in {found.source}."
    return (
        f"{name} as rebuilt differs from that in {found.source} by up to {gaps.max():.1%} (in {gaps.idxmax()}), "
        f"and typically by {gaps.median():.1%}."
    )


def _follows_the_oldest_age(assessment: Assessment, found: Comparison) -> bool:
    share = (assessment.ssb_at_age.iloc[:, -1] / assessment.ssb)[found.gaps.index]
    return len(share) > 2 * _FEW_YEARS and bool(
        (found.gaps < share / 2 + CLOSE).all() and share.corr(found.gaps) > 0.6
    )


def _ssb_cause(assessment: Assessment, found: Comparison) -> str:
    gaps = found.gaps_beyond_rounding
    if shares := spawning_time_that_fits(assessment):
        return "The time of spawning is the likely cause. Try --f-before-spawning {:g} --m-before-spawning {:g}".format(
            *shares
        )
    if abs(found.ratio - 2) < 0.1:
        return "That file probably counts females alone. To do so too, halve the maturity (--maturity)."
    other = _against(assessment, "ssb", assessment.replace(weight=assessment.catch_weight).ssb)
    if other and other.gaps.median() < min(CLOSE, gaps.median() / 3):
        return "The assessment seems to use the catch weights for SSB. To do so too: --use weight=FILE"
    if _follows_the_oldest_age(assessment, found):
        return (
            "The gap follows the oldest age's share of SSB, so the assessment probably gave that age "
            "another weight. Check its weights."
        )
    if gaps.median() < CLOSE and gaps.max() > _ROUNDING:
        years = ", ".join(map(str, sorted(gaps[gaps > _ROUNDING].nlargest(_FEW_YEARS).index)))
        return (
            f"Most years agree, so the likely cause is that N, weights or maturity in {years} are not those that "
            "the assessment used: a slip, say, or maturity before it was smoothed. Check those years."
        )
    if gaps.median() < CLOSE:
        return "The likely cause is that N, weights or maturity are rounded. Export them with more digits."
    return (
        "The likely cause is that SSB was worked out with other weights or maturity than these, such as weights at "
        "spawning, or at another time of year. Give those (--use weight=FILE, --maturity, --f-before-spawning, "
        "--m-before-spawning)."
    )


def _fbar_cause(assessment: Assessment) -> str:
    if ages := fbar_ages_that_fit(assessment):
        if ages == assessment.fbar_ages:
            return "The likely cause is that F at age is rounded."
        return "Its ages are the likely cause. Try --fbar-ages {}-{}".format(*ages)
    if ages := fbar_ages_that_fit(assessment, weighted=True):
        return (
            "That is the mean over ages {}–{} weighted by numbers, and ours is a plain mean. Only the "
            "scale of F differs."
        ).format(*ages)
    return (
        "It is probably over other ages (--fbar-ages), or weighted in another way. Only the scale of F "
        "depends on that."
    )


def _catch_cause(assessment: Assessment, found: Comparison) -> str:
    if found.ratio > 1 + _CATCH_CLOSE and found.name == "catch":
        return "F probably includes discards or unreported catch that the file leaves out. The TAC covers those too."
    if assessment.catch_weight.equals(assessment.weight) and not assessment.stated.program:
        return (
            "The stock weights stand in for the catch's, which is a likely cause. Give them with --use "
            "catch_weight=FILE"
        )
    return "Most likely the model does not fit the catches exactly. Otherwise, check the catch weights."


def _warnings_of(assessment: Assessment, found: Comparison) -> Iterator[str]:
    is_program, is_catch = bool(assessment.stated.program), found.name in ("catch", "landings")
    if (factor := found.unit_factor) != 1:
        yield (
            f"{_gap_words(found)} Check the units of numbers and weights (--numbers-unit, --weight-unit), "
            "unless that file is simply in another unit than tonnes."
        )
        found = found._replace(theirs=found.theirs * factor)
    gaps = found.gaps_beyond_rounding
    if is_catch:
        is_apart = gaps.median() > _CATCH_CLOSE
    elif found.name == "fbar":
        is_apart = gaps.median() > CLOSE
    else:
        is_apart = found.gaps.max() > (_EXACT if is_program else CLOSE)
    if is_apart:
        if known := assessment.stated.known_gaps.get(found.name):
            cause = known
        elif is_catch:
            cause = _catch_cause(assessment, found)
        else:
            cause = _ssb_cause(assessment, found) if found.name == "ssb" else _fbar_cause(assessment)
        yield f"{_gap_words(found)} {cause}"
    last = assessment.fishing_mortality.index[-1]
    if is_catch and gaps.get(last, 0) > _LAST_CATCH_CLOSE:
        yield (
            f"{SERIES_NAMES[found.name]} in {last} is {number(found.ours[last])} t by N and F, but "
            f"{number(found.theirs[last])} in {found.source}. The rules start from the first. If the second is "
            "right, change timeline.fixed_catches in the case, or end a year earlier (--last-year)."
        )


def gap_warnings(assessment: Assessment) -> list[str]:
    return [warning for found in comparisons(assessment) for warning in _warnings_of(assessment, found)]


def agreement_note(assessment: Assessment) -> str:
    found = comparisons(assessment)
    if not found:
        return (
            "The files have no SSB, mean F or catch of their own, so nothing could be checked against them."
        )
    gaps = "; ".join(f"{SERIES_NAMES[each.name]} {each.gaps.max():.2%}" for each in found)
    return f"Largest gaps from the assessment's own series: {gaps}."


def why_it_cannot_be_trusted(assessment: Assessment) -> str:
    """A program's own file must give back its SSB: if not, it has been misread, or disagrees with itself."""
    found, stated = compare(assessment, "ssb"), assessment.stated
    if not stated.program or found is None or "ssb" in stated.known_gaps or found.gaps.max() <= _REFUSED:
        return ""
    return (
        f"{_gap_words(found)} Either the file disagrees with itself, or it uses an option that is not read. "
        "Export numbers, F, weights, maturity and M at age as tables, and import those."
    )


def last_age_accumulates(assessment: Assessment) -> bool | None:
    """Whether the oldest age keeps its own survivors, as a plus group does. None if the numbers do not show."""
    survivors = (assessment.numbers * np.exp(-assessment.total_mortality)).to_numpy()[:-1]
    oldest = assessment.numbers.to_numpy()[1:, -1]
    usable = (oldest > 0) & (survivors[:, -2] > 0)
    if usable.sum() < _FEWEST_YEARS:
        return None
    alone, together = (
        float(np.median(np.abs(np.log(oldest[usable] / expected[usable]))))
        for expected in (survivors[:, -2], survivors[:, -2:].sum(axis=1))
    )
    return None if max(alone, together) < max(3 * min(alone, together), 0.03) else together < alone
