"""Labels each input of an imported case as supplied, calibrated or assumed."""

from collections.abc import Iterator, Sequence
from typing import Literal

from ..model.case import Input
from ..model.fit_settings import MODEL_NAMES
from ..wording import for_a_case
from .conditioned_om import ConditionedOm
from .future_stock import START_CORRELATION, START_SD
from .surveys import LEAST_SD, SIMULATED_SD

SIMULATED_SURVEY = Input(
    name=for_a_case("Survey"),
    label="assumed",
    source=for_a_case(
        "None was usable. One is simulated, of exploitable biomass with σ {sd}.", sd=SIMULATED_SD
    ),
)


def describe_start_error(run: ConditionedOm) -> str:
    stated = run.assessment.stated
    if stated.start_covariance is None:
        return for_a_case(
            "The error in starting numbers is assumed: {sd} on the log scale, correlated at {correlation}.",
            sd=START_SD,
            correlation=START_CORRELATION,
        )
    return f"The error in starting numbers is from {stated.uncertainty_source or 'the assessment'}."


def inputs(
    run: ConditionedOm, sources: Sequence[str], survey_words: str, recent_years: int, catch_note: str
) -> Iterator[Input]:
    """Yield the origin of each group of the base run's inputs. With no `survey_words`, the survey is simulated."""
    stated = run.assessment.stated
    fit = run.fit
    files = for_a_case("Your files: {name}.", name="; ".join(dict.fromkeys(sources)))
    if fit:
        yield Input(name=for_a_case("Catches, surveys and biology"), label="supplied", source=files)
        yield Input(
            name=for_a_case("Numbers, F and M") if fit.mortality else for_a_case("Numbers and F"),
            label="calibrated",
            source=f"{MODEL_NAMES[fit.settings.model]}, fitted to those files. It is not an official assessment.",
        )
    else:
        yield Input(name=for_a_case("Numbers, F, weights, maturity and M"), label="supplied", source=files)
    yield Input(
        name=for_a_case("Recruitment"),
        label="supplied" if run.has_own_curve and not run.recruitment_years else "calibrated",
        source=f"{run.describe_recruitment()}.",
    )
    if survey_words:
        words = for_a_case(
            "Estimated against the assessment, with σ at least {sd}: {name}.",
            sd=LEAST_SD,
            name=survey_words,
        )
        by_age = " Those by age have the fit's own q and σ at each age." if fit else ""
        yield Input(name=for_a_case("Surveys"), label="calibrated", source=words + by_age)
    else:
        yield SIMULATED_SURVEY
    biology = for_a_case(
        "Weights and selectivity are resampled from the last {count} years, and M and maturity are their means.",
        count=recent_years,
    )
    if stated.outlook:
        biology = f"Future weights, selectivity, M and fecundity are {stated.outlook.basis}."
    yield Input(name=for_a_case("Future biology"), label="assumed", source=biology)
    yield Input(name=for_a_case("First year's catch"), label="assumed", source=catch_note)
    label: Literal["calibrated", "assumed", "supplied"] = "calibrated"
    if not (fit and fit.errors):
        label = "assumed" if stated.start_covariance is None else "supplied"
    yield Input(name=for_a_case("Starting numbers"), label=label, source=describe_start_error(run))
    if "ssb_lim" in stated.levels:
        yield Input(name="Blim", label="supplied", source=for_a_case("As stated."))
    else:
        yield Input(name="Blim", label="assumed", source=for_a_case("30% of the SSB at MSY."))
