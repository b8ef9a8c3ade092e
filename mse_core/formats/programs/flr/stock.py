"""An FLStock with results. Over iterations, it becomes their medians and their covariance."""

from dataclasses import replace

import numpy as np

from ....arrays import Array, Mask
from ....conditioning.future_stock import RECENT_YEARS
from ....conditioning.source_check import last_age_accumulates
from ....estimation.assessment import Assessment
from ....estimation.assessment_metadata import AssessmentMetadata, ReportedSeries, SeriesName
from ...assessment.run import Run
from ...r.values import RValue
from ..at_age import Reading
from ..choosing import Found
from . import quants
from .curve import with_curve_of
from .indices import surveys_from
from .linked_objects import Companions
from .parts import Parts, as_one, outlook
from .points import with_points
from .slots import NEEDED, OPTIONAL, read_parts

_FEMALES, _MALES = ("f", "female", "females"), ("m", "male", "males")
_FEWEST_ITERATIONS = 10


def is_stock(value: RValue) -> bool:
    """FLStock, or a class that extends it."""
    return "FLStock" in value.classes or (bool(value.classes) and all(map(value.slot, NEEDED)))


def estimates(stock: RValue) -> list[RValue]:
    """What tells one stock from another."""
    return [stock.slot(name) for name in (*NEEDED, *OPTIONAL, "range")]


def has_results(stock: RValue) -> bool:
    return all((stock.slot(name).numbers() > 0).any() for name in ("stock.n", "harvest"))


def _followed(reading: Reading, stock: RValue) -> Mask:
    """The females of two sexes, and otherwise every part."""
    _, _, units, _, areas, _ = stock.slot("stock.n").array().shape
    names = [name.lower() for name in stock.slot("stock.n").labels(2)]
    is_female = [name in _FEMALES for name in names]
    are_sexes = units == len(names) == 2 and any(is_female) and any(name in _MALES for name in names)
    if are_sexes:
        reading.notes.append(
            "Of its two sexes the females are followed: numbers, recruits and F are theirs. Biomass "
            "and catch include the males."
        )
    elif units > 1:
        reading.warn(
            f"Its {units} units are pooled. If they are sexes, name them F and M, since pooling those "
            "can overstate the unfished SSB."
        )
    if areas > 1:
        reading.notes.append(
            f"Its {areas} areas are pooled, as if fish and fishing will stay spread as in recent years."
        )
    return np.repeat(is_female if are_sexes else [True] * units, areas)


def _series(
    reading: Reading, stock: RValue, parts: Parts, has_discards: bool
) -> dict[SeriesName, ReportedSeries]:
    """An FLStock stores no SSB, so this is what FLR would work out from the slots as they are."""
    ssb = np.median(parts.spawners.sum(axis=(0, 2)), axis=-1)
    series: dict[SeriesName, ReportedSeries] = {
        "ssb": ReportedSeries("the FLStock's slots", reading.series(ssb, reading.to_tonnes))
    }
    implied = reading.series(
        np.nansum((parts.caught * parts.catch_weight)[..., 0], axis=(0, 2)), reading.to_tonnes
    )
    names: tuple[SeriesName, ...] = ("catch", "landings")
    for name in names:
        values = stock.slot(name).array()
        if (
            values.ndim == quants.AXES
            and values.shape[1] == len(reading.years)
            and (has_discards or "catch" not in series)
        ):
            totals = reading.series(np.median(values.sum(axis=(0, 2, 3, 4)), axis=-1))
            if totals.max() > 0:
                factor = quants.in_tonnes(reading, totals.max(), implied.max())
                series[name] = ReportedSeries(f"the {name} slot", factor * totals)
    return series


def _known_gaps(stock: RValue) -> dict[SeriesName, str]:
    """FLR does not keep the catch slot in step with the catch at age."""
    total, numbers, weights = (stock.slot(name).array() for name in ("catch", "catch.n", "catch.wt"))
    if total.ndim == numbers.ndim == weights.ndim == quants.AXES and numbers.shape[1:-1] == total.shape[1:-1]:
        ratios = (numbers[..., 0] * weights[..., 0]).sum(axis=0) / total[..., 0].sum(axis=0)
        known = ratios[np.isfinite(ratios)]
        if len(known) and 0.05 < abs(np.log(np.median(known))) < np.log(30):
            return {
                "catch": (
                    "That slot disagrees with the file's own catch.n and catch.wt too, so it is probably "
                    "out of date."
                )
            }
    return {}


def _with_iterations(reading: Reading, assessment: Assessment, numbers: Array) -> Assessment:
    """`numbers` is by age, year and iteration."""
    count, stated = numbers.shape[-1], assessment.stated
    gap = f"That is the median over {count} iterations, and ours is from the medians at age, which do not add up to it."
    stated = replace(stated, known_gaps={**stated.known_gaps, "ssb": gap})
    reading.notes.append(
        f"Each table is the median of {count} iterations. Their differences in biology and "
        "selectivity are not simulated."
    )
    last = numbers[:, reading.years.index(assessment.years[-1])]
    is_known = np.asarray((last > 0).all(axis=1))
    logs = np.log(np.where(is_known[:, None], last, 1))
    if count < _FEWEST_ITERATIONS or not np.ptp(logs, axis=1).any():
        reading.warn(
            f"Its {count} iterations are too few or too alike to give the error in starting numbers, "
            "so that is assumed."
        )
        return assessment.replace(stated=stated)
    covariance = np.cov(logs)
    if not is_known.all():
        ages = np.flatnonzero(~is_known)
        covariance[ages, ages] = np.diag(covariance).max()
        reading.notes.append(
            "An age whose last numbers are unknown or zero in some iteration takes the largest error of the others."
        )
    source = f"the covariance of the last year's log numbers over the FLStock's {count} iterations"
    return assessment.replace(
        stated=replace(
            stated, start_covariance=reading.covariance("stock.n", covariance), uncertainty_source=source
        )
    )


def _doubt_last_years(reading: Reading, assessment: Assessment) -> None:
    catch, last = assessment.stated.series.get("catch"), assessment.fishing_mortality.index[-1]
    if catch and (ended := catch.values.index[-1]) < last - 1:
        reading.warn(
            f"Its catches end in {ended}, but N and F run to {last}. If those years are a forecast: --last-year {ended}"
        )


def read_stock(reading: Reading, name: str, found: Found, own: Companions) -> Run:
    """With the indices and reference points that are its `own`, and the curve of an FLom that holds it."""
    stock = found.value
    parts = read_parts(reading, stock)
    followed = _followed(reading, stock)
    merged = as_one(parts, followed)
    tables = {name: reading.table(name, np.median(values, axis=-1).T) for name, values in merged.items()}
    if not (tables["landed"] < 1 - 1e-6).any(axis=None):
        del tables["landed"]
    limits = stock.slot("range").named_numbers()
    stated = AssessmentMetadata(
        program="FLStock",
        sex="" if followed.all() else "females",
        series=_series(reading, stock, parts, "landed" in tables),
        known_gaps=_known_gaps(stock),
        # FLR's readers leave NA there by default, so NA does not say that there is none.
        plus_group=True if limits.get("plusgroup") == reading.ages[-1] else None,
        fbar_ages=reading.age_range(limits.get("minfbar", np.nan), limits.get("maxfbar", np.nan)),
    )
    assessment = reading.assessment(tables, stated)
    if not followed.all():
        years = assessment.fishing_mortality.index[-(reading.options.recent_years or RECENT_YEARS) :]
        recent = Parts._make(values[:, np.isin(reading.years, years)] for values in parts)
        future = outlook(recent, followed, reading.to_kilograms)
        assessment = assessment.replace(stated=replace(assessment.stated, outlook=future))
        if (parts.spawners[:, :, ~followed] > 0).any():
            reading.notes.append("SSB counts the mature males too, as the FLStock does.")
    if merged["numbers"].shape[-1] > 1:
        assessment = _with_iterations(reading, assessment, merged["numbers"])
    _doubt_last_years(reading, assessment)
    if (
        not stated.plus_group
        and reading.options.plus_group is None
        and last_age_accumulates(assessment) is not False
    ):
        reading.warn(
            f"Its range does not call age {reading.ages[-1]} a plus group, but it is taken as one, since the numbers "
            "allow that. If fish leave the stock after it: --plus-group none"
        )
    assessment = with_curve_of(
        reading, with_points(reading, assessment, stock, own.points), found.owner.slot("sr")
    )
    return reading.run(name, assessment, surveys_from(reading, assessment, own.indices))
