"""Labels each input of an imported case as supplied, calibrated or assumed."""

from collections.abc import Sequence

from ..model.fit import Fit
from ..model.fit_settings import MODEL_NAMES
from ..wording import for_a_case
from .future_stock import START_CORRELATION, START_SD
from .hypotheses import ConditionedOm
from .surveys import LEAST_SD, SIMULATED_SD


def start_error(base: ConditionedOm) -> str:
    stated = base.assessment.stated
    if stated.start_covariance is None:
        return for_a_case(
            "The error in starting numbers is assumed: {sd} on the log scale, correlated at {correlation}.",
            sd=START_SD,
            correlation=START_CORRELATION,
        )
    return f"The error in starting numbers is from {stated.uncertainty_source or 'the assessment'}."


def _as_fitted(entries: list[tuple[str, str, str]], fit: Fit) -> list[tuple[str, str, str]]:
    """What a fit estimates was not supplied."""
    (_, _, files), *others = entries
    estimated = for_a_case("Numbers, F and M") if fit.mortality else for_a_case("Numbers and F")
    by_age = " Those by age have the fit's own q and σ at each age."
    return [
        (for_a_case("Catches, surveys and biology"), "supplied", files),
        (
            estimated,
            "calibrated",
            f"{MODEL_NAMES[fit.settings.model]}, fitted to those files. It is not an official assessment.",
        ),
        *(
            (
                name,
                "calibrated" if name == "Starting numbers" and fit.errors else label,
                source + (by_age if name == "Surveys" else ""),
            )
            for name, label, source in others
        ),
    ]


def inputs(
    base: ConditionedOm,
    sources: Sequence[str],
    survey_words: str,
    recent_years: int,
    catch_note: str,
    fit: Fit | None,
) -> list[dict[str, str]]:
    """The entries of the case's [[inputs]]. With no `survey_words`, the survey is simulated."""
    stated = base.assessment.stated
    future = for_a_case(
        "Weights and selectivity are resampled from the last {count} years, and M and maturity are their means.",
        count=recent_years,
    )
    if stated.outlook:
        future = f"Future weights, selectivity, M and fecundity are {stated.outlook.basis}."
    entries = [
        (
            for_a_case("Numbers, F, weights, maturity and M"),
            "supplied",
            for_a_case("Your files: {name}.", name="; ".join(dict.fromkeys(sources))),
        ),
        (
            for_a_case("Recruitment"),
            "supplied" if base.has_own_curve and not base.recruitment_years else "calibrated",
            f"{base.recruitment_words}.",
        ),
        (
            for_a_case("Surveys"),
            "calibrated",
            for_a_case(
                "Estimated against the assessment, with σ at least {sd}: {name}.",
                sd=LEAST_SD,
                name=survey_words,
            ),
        )
        if survey_words
        else (
            for_a_case("Survey"),
            "assumed",
            for_a_case(
                "None was usable. One is simulated, of exploitable biomass with σ {sd}.", sd=SIMULATED_SD
            ),
        ),
        (for_a_case("Future biology"), "assumed", future),
        (for_a_case("First year's catch"), "assumed", catch_note),
        (
            for_a_case("Starting numbers"),
            "assumed" if stated.start_covariance is None else "supplied",
            start_error(base),
        ),
        ("Blim", "supplied", for_a_case("As stated."))
        if "ssb_lim" in stated.levels
        else ("Blim", "assumed", for_a_case("30% of the SSB at MSY.")),
    ]
    if fit:
        entries = _as_fitted(entries, fit)
    return [{"name": name, "label": label, "source": source} for name, label, source in entries]
