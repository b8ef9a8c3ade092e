"""Conditions one operating model (OM) on one run of an assessment, and reports what was assumed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from ..diagnostics import Diagnostic, Option, note, warning
from ..dynamics.equilibrium import equilibrium
from ..dynamics.recruitment import unfished_spawners_per_recruit
from ..dynamics.reference_points import PROXY_NAMES, reference_levels
from ..errors import InputError
from ..estimation.assessment import Assessment
from ..formats.input_options import ImportOptions
from ..model.fit import Fit
from ..model.operating_model import OperatingModel
from ..model.recruitment import HockeyStick
from ..model.survey_data import SurveyData
from ..numerals import number
from ..wording import for_a_case
from . import future_recruits
from .future_recruits import KIND_NAMES, Years
from .future_stock import RECENT_YEARS, selectivity_years
from .operating_model import build_operating_model
from .preparation import PreparedData

# Above these multiples of the highest value on record, a value is reported as an extrapolation.
SSB_EXTRAPOLATION = 2
_F_EXTRAPOLATION = 1.5
_RECRUITMENT_PURPOSE = for_a_case("Would the rule hold if recruitment were like this?")
_OPTIONS: dict[str, Any] = {
    f"{name}_option": Option(name) for name in ("recruitment", "recruitment_years", "fmsy")
}


@dataclass(frozen=True)
class ConditionedOm:
    """An OM, and the prepared data that it was conditioned on.

    `recruitment_test` holds the fields of a stress test with another recruitment, if the record suggests one.
    """

    data: PreparedData
    om: OperatingModel
    recruitment_years: Years | None = None
    has_own_curve: bool = False  # whether the curve is the one that the assessment fitted
    recruitment_test: Mapping[str, Any] = field(default_factory=dict)
    diagnostics: tuple[Diagnostic, ...] = ()

    @property
    def assessment(self) -> Assessment:
        return self.data.assessment

    @property
    def fit(self) -> Fit | None:
        """Return the fit that the run came from, if it was made by `mse fit`."""
        return self.data.fits.fits[self.data.fit] if self.data.fits and self.data.fit else None

    @property
    def reference_points(self) -> dict[str, float]:
        return reference_levels(self.om, SurveyData()) | self.om.levels

    @property
    def ssb_unit(self) -> str:
        return self.assessment.stated.ssb_unit or "t"

    @property
    def fitted_pairs(self) -> pd.DataFrame:
        """Return the spawners and recruits of the `recruitment_years`."""
        return future_recruits.pairs_within(self.assessment.stock_recruit_pairs(), self.recruitment_years)

    def with_same_recruitment(self, options: ImportOptions) -> ImportOptions:
        """Return options that give an alternative fit the same kind of curve, from the same years, as this OM."""
        years = self.assessment.stock_recruit_pairs().index
        return options.replace(
            recruitment=options.recruitment or self.om.recruitment.curve.kind,
            recruitment_years=self.recruitment_years or (int(years[0]), int(years[-1])),
        )

    def describe_recruitment(self) -> str:
        recruitment = self.om.recruitment
        used = self.fitted_pairs.index
        years = f"{used[0]}–{used[-1]}"
        if recruitment.resampled:
            return f"Resampled from {years}, and fewer at very low SSB"
        origin = f"fitted to {years}"
        error = f"σ {recruitment.sd:.2f} and autocorrelation {recruitment.autocorrelation:.2f}"
        if self.has_own_curve and (own := self.assessment.stated.recruitment):
            origin = "the assessment's own" + (f", resized to {years}" if self.recruitment_years else "")
            if recruitment.autocorrelation != own.autocorrelation:
                error += " (estimated here, from its residuals)"
        if recruitment.last_residual is not None:
            error += ", carrying on from the last residual"
        return f"{KIND_NAMES[recruitment.curve.kind]}, {origin}, with {error}"


def _with_regime(found: ConditionedOm, options: ImportOptions) -> ConditionedOm:
    """Compare recent and long-run recruitment. If they differ, the OM gets one and a stress test the other."""
    assessment = found.assessment
    long_run = found.om
    pairs = assessment.stock_recruit_pairs()
    unfished_spr = unfished_spawners_per_recruit(long_run.stock)
    regime = future_recruits.recent_regime(long_run.recruitment, pairs, unfished_spr)
    if regime is None:
        return found
    first, last = regime.years

    def warn(code: str, consequence: str) -> tuple[Diagnostic]:
        words = "Recruitment in {first}–{last} was {ratio:.2g} times what the same SSB gave before. "
        values = {"first": first, "last": last, "ratio": regime.ratio, "earliest": pairs.index[0]}
        return (Diagnostic(code, "warning", words + consequence, values | _OPTIONS),)

    if found.has_own_curve:
        factor = future_recruits.factor_on_curve(long_run.recruitment, pairs.loc[first:], unfished_spr)
        test: dict[str, Any] = {
            "id": "recent_recruitment",
            "name": for_a_case("Recent recruitment"),
            "assumes": for_a_case(
                "Recruitment stays at {factor} times the curve, as in {years}.",
                factor=f"{factor:.2g}",
                years=f"{first}–{last}",
            ),
            "purpose": _RECRUITMENT_PURPOSE,
            "changes": [{"target": "recruitment", "factor": factor, "first_year": assessment.years[-1] + 1}],
        }
        diagnostics = warn(
            "recent-recruitment-tested",
            "The base case keeps the assessment's own curve, and the OM recent_recruitment tests the recent level. "
            "To make that the base case: {recruitment_years_option} {first}-{last}",
        )
        return replace(found, recruitment_test=test, diagnostics=diagnostics)
    try:
        # There are too few years to choose between curves.
        om = build_operating_model(
            assessment,
            recruitment=options.recruitment or "hockey_stick",
            recruitment_years=regime.years,
            recent_years=options.recent_years or RECENT_YEARS,
        )
    except InputError:
        diagnostics = warn(
            "recent-recruitment-too-low",
            "At that level the stock gives no sustainable yield, so all the years are used. "
            "The projections are probably too optimistic.",
        )
        return replace(found, diagnostics=diagnostics)
    test = {
        "id": "long_run_recruitment",
        "name": for_a_case("Long-run recruitment"),
        "assumes": for_a_case(
            "Recruitment is as in all of {years}, and not as in {recent}.",
            years=f"{pairs.index[0]}–{last}",
            recent=f"{first}–{last}",
        ),
        "purpose": _RECRUITMENT_PURPOSE,
        "recruitment": long_run.recruitment,
        "msy_proxy": long_run.msy_proxy,
        "stated_fmsy": long_run.stated_fmsy or om.stated_fmsy,
    }
    diagnostics = warn(
        "recent-recruitment-used",
        "The base case uses those years, and the OM long_run_recruitment uses all. "
        "To use all in the base case: {recruitment_years_option} {earliest}-{last}",
    )
    return ConditionedOm(found.data, om, regime.years, recruitment_test=test, diagnostics=diagnostics)


def _notes(found: ConditionedOm, recent_years: int) -> Iterator[Diagnostic]:
    assessment = found.assessment
    yield note("recruitment", "Recruitment: {description}.", description=found.describe_recruitment())
    fished = selectivity_years(assessment, recent_years)
    closed = [year for year in assessment.fishing_mortality.index if year > fished[0] and year not in fished]
    if closed and not assessment.stated.outlook:
        words = "There was almost no fishing in {years}, so future selectivity comes from other years."
        yield note("closed-years-skipped", words, years=closed)
    proxy = found.om.msy_proxy
    is_own_proxy = proxy == "stated" and "fmsy" not in assessment.stated.levels
    yield note(
        "msy-proxy",
        "The MSY reference points are those at {name}: F {f:.3g}, yield {catch} t, SSB {ssb} {unit}.",
        name="the assessment's own proxy" if is_own_proxy else PROXY_NAMES[proxy],
        f=reference_levels(found.om, SurveyData())["fmsy"],
        catch=number(found.reference_points["msy"]),
        ssb=number(found.reference_points["ssb_msy"]),
        unit=found.ssb_unit,
    )


def _reference_point_warnings(found: ConditionedOm) -> Iterator[Diagnostic]:
    om = found.om
    points = found.reference_points
    ssb = found.assessment.parent_ssb
    remedy = "Check the curve ({recruitment_option}) and its years ({recruitment_years_option}), or give {fmsy_option}."
    if not ssb.min() <= points["ssb_msy"] <= SSB_EXTRAPOLATION * ssb.max():
        yield warning(
            "ssb-msy-extrapolated",
            "SSB at MSY, {ssb} {unit}, is an extrapolation: the record runs from {low} to {high}. " + remedy,
            ssb=number(points["ssb_msy"]),
            unit=found.ssb_unit,
            low=number(ssb.min()),
            high=number(ssb.max()),
            **_OPTIONS,
        )
    highest_f = found.assessment.fbar.max()
    if points["fmsy"] > _F_EXTRAPOLATION * highest_f and om.msy_proxy != "stated":
        words = "FMSY, {fmsy:.3g}, is an extrapolation: the highest F on record is {highest:.3g}. " + remedy
        yield warning("fmsy-extrapolated", words, fmsy=points["fmsy"], highest=highest_f, **_OPTIONS)
    if isinstance(curve := om.recruitment.curve, HockeyStick):
        highest = found.fitted_pairs.spawners.max()
        if not found.has_own_curve and curve.breakpoint > 0.999 * highest:
            words = (
                "Recruitment was still rising at the highest SSB that was fitted, {ssb} {unit}. The hockey "
                "stick's breakpoint is assumed to be there, and MSY depends on that."
            )
            yield warning("breakpoint-at-highest-ssb", words, ssb=number(highest), unit=found.ssb_unit)
        fmsy = reference_levels(om, SurveyData())["fmsy"]
        is_from_curve = om.msy_proxy == "fmsy" and not om.recruitment.resampled
        if is_from_curve and not equilibrium(om, 1.05 * fmsy).catch[0]:
            words = (
                "FMSY is set to {fmsy:.2g}, because a higher F takes SSB below the hockey-stick breakpoint. To see "
                "how much that matters, try {recruitment_option} beverton_holt or resampled."
            )
            yield warning("fmsy-at-breakpoint", words, fmsy=fmsy, **_OPTIONS)
    if "fmsy" in om.levels:
        words = (
            "At the stated FMSY, {fmsy:.3g}, this stock would collapse. F is still compared with it, but MSY "
            "and the SSB at MSY are those at {proxy}."
        )
        yield warning(
            "stated-fmsy-unsustainable", words, fmsy=points["fmsy"], proxy=PROXY_NAMES[om.msy_proxy]
        )


def condition(data: PreparedData, options: ImportOptions) -> ConditionedOm:
    """Build the OM of one run. If recent recruitment differs from the long run, a stress test has the other one."""
    assessment = data.assessment
    recent_years = options.recent_years or RECENT_YEARS
    om = build_operating_model(
        assessment,
        recruitment=options.recruitment,
        recruitment_years=options.recruitment_years,
        recent_years=recent_years,
    )
    has_own_curve = bool(assessment.stated.recruitment) and not options.recruitment
    found = ConditionedOm(data, om, options.recruitment_years, has_own_curve)
    if options.recruitment_years is None:
        found = _with_regime(found, options)
    diagnostics = (*data.diagnostics, *found.diagnostics, *_notes(found, recent_years))
    return replace(found, diagnostics=(*diagnostics, *_reference_point_warnings(found)))
