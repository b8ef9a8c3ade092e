"""One run of an assessment as an OM, with what was decided on the way and what is in doubt."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..dynamics.equilibrium import equilibrium, unfished_spawners_per_recruit
from ..dynamics.reference_points import PROXY_NAMES, reference_levels
from ..errors import InputError
from ..estimation.assessment import Assessment
from ..model.operating_model import OperatingModel
from ..model.stock import HockeyStick
from ..model.survey_data import SurveyData
from ..numerals import number
from ..wording import for_a_case
from . import future_recruits
from .future_recruits import KIND_NAMES, Regime, Years
from .future_stock import RECENT_YEARS, selectivity_years
from .operating_model import build_operating_model

FAR_ABOVE = 2  # times the highest SSB on record
_F_FAR_ABOVE = 1.5
_OTHER_RECRUITMENT = for_a_case("Would the rule hold if recruitment were like this?")


class Choices(NamedTuple):
    """What the user has said about the future. None leaves it to the defaults."""

    recruitment: str | None = None
    recruitment_years: Years | None = None
    recent_years: int = RECENT_YEARS


@dataclass
class ConditionedOm:
    """`other_oms` are its rival views of recruitment, as a case file would have them."""

    assessment: Assessment
    om: OperatingModel
    recruitment_years: Years | None = None
    has_own_curve: bool = False
    other_oms: dict[str, dict[str, Any]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def levels(self) -> dict[str, float]:
        return reference_levels(self.om, SurveyData()) | self.om.levels

    def settled(self, choices: Choices) -> Choices:
        """For a refit of the same data, so that it does not differ in its curve or its years as well."""
        years = self.assessment.stock_recruit_pairs().index
        return choices._replace(
            recruitment=choices.recruitment or self.om.recruitment.curve.kind,
            recruitment_years=self.recruitment_years or (int(years[0]), int(years[-1])),
        )

    @property
    def ssb_unit(self) -> str:
        return self.assessment.stated.ssb_unit or "t"

    @property
    def recruitment_words(self) -> str:
        recruitment, pairs = self.om.recruitment, self.assessment.stock_recruit_pairs()
        used = future_recruits.within(pairs, self.recruitment_years).index
        if recruitment.resampled:
            return f"Resampled from {used[0]}–{used[-1]}, and fewer at very low SSB"
        origin, runs = f"fitted to {used[0]}–{used[-1]}", f"autocorrelation {recruitment.autocorrelation:.2f}"
        if self.has_own_curve and (own := self.assessment.stated.recruitment):
            origin = "the assessment's own" + (
                f", resized to {used[0]}–{used[-1]}" if self.recruitment_years else ""
            )
            if recruitment.autocorrelation != own.autocorrelation:
                runs = f"{runs} (estimated here, from its residuals)"
        carried = "" if recruitment.last_residual is None else ", carrying on from the last residual"
        return (
            f"{KIND_NAMES[recruitment.curve.kind]}, {origin}, with σ {recruitment.sd:.2f} and {runs}{carried}"
        )


def _regime_words(regime: Regime) -> str:
    first, last = regime.years
    return f"Recruitment in {first}–{last} was {regime.ratio:.2g} times what the same spawners gave before."


def _with_recent_regime(found: ConditionedOm, regime: Regime, choices: Choices) -> ConditionedOm:
    assessment, long_run, (first, last) = found.assessment, found.om, regime.years
    if found.has_own_curve:
        pairs, spr = assessment.stock_recruit_pairs(), unfished_spawners_per_recruit(long_run.stock)
        factor = future_recruits.level_over_curve(long_run.recruitment, pairs.loc[first:], spr)
        found.other_oms["recent_recruitment"] = {
            "name": for_a_case("Recent recruitment"),
            "assumes": for_a_case(
                "Recruitment stays at {factor} times the curve, as in {years}.",
                factor=f"{factor:.2g}",
                years=f"{first}–{last}",
            ),
            "purpose": _OTHER_RECRUITMENT,
            "changes": [{"target": "recruitment", "factor": factor, "first_year": assessment.years[-1] + 1}],
        }
        found.warnings.append(
            f"{_regime_words(regime)} The base case keeps the assessment's own curve, and the OM "
            f"recent_recruitment tries the recent level. To make that the base case: --recruitment-years {first}-{last}"
        )
        return found
    try:
        # So few years cannot tell one curve from another.
        om = build_operating_model(
            assessment,
            recruitment=choices.recruitment or "hockey_stick",
            recruitment_years=regime.years,
            recent_years=choices.recent_years,
        )
    except InputError:
        found.warnings.append(
            f"{_regime_words(regime)} At that level the stock gives no sustainable yield, so all the years are "
            "used, and the projections are likely to be too hopeful."
        )
        return found
    all_years = assessment.stock_recruit_pairs().index
    other = {
        "name": for_a_case("Long-run recruitment"),
        "assumes": for_a_case(
            "Recruitment is as in all of {years}, and not as in {recent}.",
            years=f"{all_years[0]}–{last}",
            recent=f"{first}–{last}",
        ),
        "purpose": _OTHER_RECRUITMENT,
        **long_run.model_dump(include={"recruitment", "msy_proxy", "stated_fmsy"}),
    }
    warning = (
        f"{_regime_words(regime)} The base case takes those years, and the OM long_run_recruitment takes all. "
        f"To choose other years: --recruitment-years {all_years[0]}-{last}"
    )
    return ConditionedOm(
        assessment, om, regime.years, other_oms={"long_run_recruitment": other}, warnings=[warning]
    )


def _extrapolations(found: ConditionedOm) -> list[str]:
    assessment, levels, curve = found.assessment, found.levels, found.om.recruitment.curve
    ssb, highest_f, warnings = assessment.parent_ssb, assessment.fbar.max(), []
    remedy = "Check the recruitment curve and its years, or state FMSY (--recruitment, --recruitment-years, --fmsy)."
    if not ssb.min() <= levels["ssb_msy"] <= FAR_ABOVE * ssb.max():
        warnings.append(
            f"SSB at MSY, {number(levels['ssb_msy'])} {found.ssb_unit}, is outside anything observed "
            f"({number(ssb.min())} to {number(ssb.max())}), so it is an extrapolation. {remedy}"
        )
    if levels["fmsy"] > _F_FAR_ABOVE * highest_f and found.om.msy_proxy != "stated":
        warnings.append(
            f"FMSY, {levels['fmsy']:.3g}, is far above the highest F observed, {highest_f:.3g}, so it is an "
            f"extrapolation. {remedy}"
        )
    spawners = future_recruits.within(assessment.stock_recruit_pairs(), found.recruitment_years).spawners
    if (
        isinstance(curve, HockeyStick)
        and not found.has_own_curve
        and curve.breakpoint > 0.999 * spawners.max()
    ):
        warnings.append(
            f"Recruits were still rising at the highest SSB fitted, {number(spawners.max())} {found.ssb_unit}. "
            "The hockey stick is made to level off there, which is an assumption that MSY rests on."
        )
    peak = reference_levels(found.om, SurveyData())["fmsy"]
    is_fitted_stick = isinstance(curve, HockeyStick) and not found.om.recruitment.resampled
    if is_fitted_stick and found.om.msy_proxy == "fmsy" and not equilibrium(found.om, 1.05 * peak).catch[0]:
        warnings.append(
            f"The hockey stick falls away below an SSB that any F over {peak:.2g} would pass, so that F stands for "
            "FMSY. This rests on where it bends. Try --recruitment beverton_holt, or --recruitment resampled"
        )
    if "fmsy" in found.om.levels:
        warnings.append(
            f"At the stated FMSY, {levels['fmsy']:.3g}, this stock would not replace itself. F is still judged "
            f"against it, but MSY and its SSB are those at {PROXY_NAMES[found.om.msy_proxy]}."
        )
    return warnings


def _selectivity_notes(assessment: Assessment, recent_years: int) -> list[str]:
    used = selectivity_years(assessment, recent_years)
    closed = [year for year in assessment.fishing_mortality.index if year > used[0] and year not in used]
    if assessment.stated.outlook or not closed:
        return []
    return [
        f"There was next to no fishing in {', '.join(map(str, closed))}, so future selectivity comes from other years."
    ]


def condition(assessment: Assessment, choices: Choices) -> ConditionedOm:
    """Where recent recruitment is unlike the long run, one is the OM and the other its rival."""
    om = build_operating_model(assessment, **choices._asdict())
    is_own = bool(assessment.stated.recruitment) and not choices.recruitment
    found = ConditionedOm(assessment, om, choices.recruitment_years, is_own)
    if choices.recruitment_years is None:
        pairs, spr = assessment.stock_recruit_pairs(), unfished_spawners_per_recruit(om.stock)
        if regime := future_recruits.recent_regime(om.recruitment, pairs, spr):
            found = _with_recent_regime(found, regime, choices)
    levels, proxy = found.levels, found.om.msy_proxy
    is_proxy = proxy == "stated" and "fmsy" not in assessment.stated.levels
    found.notes += [
        f"Recruitment: {found.recruitment_words}.",
        *_selectivity_notes(assessment, choices.recent_years),
        "{name} stands for MSY: F {f:.3g}, yield {catch} t, SSB {ssb} {unit}.".format(
            name="The assessment's own proxy" if is_proxy else PROXY_NAMES[proxy],
            f=reference_levels(found.om, SurveyData())["fmsy"],
            catch=number(levels["msy"]),
            ssb=number(levels["ssb_msy"]),
            unit=found.ssb_unit,
        ),
    ]
    found.warnings += _extrapolations(found)
    return found
