"""Makes a case from the conditioned runs of an assessment. The runs are its reference set."""

from collections.abc import Iterator, Mapping, Sequence

from ..diagnostics import Diagnostic, Option, error, note, stored_text, warning
from ..errors import InputError
from ..estimation.refitting import mohns_rho, suggested_shortcut
from ..model.case import Case
from ..model.operating_model import OperatingModel
from ..model.survey_data import SurveySeries
from ..numerals import number, round_significant
from ..performance.variables import VARIABLE_IDS
from ..wording import for_a_case
from . import provenance
from .conditioned_om import ConditionedOm
from .naming import ids_for, printable
from .standard_case import STRESS_TEST_YEARS, first_catch_of, standard_case, stress_test
from .surveys import FittedSurvey, simulated_surveys

_LARGEST_CATCH_RATIO = 1.5  # between runs of the same stock
_COMPARED_YEARS = 10
_INDEX_DIGITS = 6


def _compare_runs(runs: Sequence[ConditionedOm]) -> Iterator[Diagnostic]:
    """Yield a warning for each run that differs from the first. Raise InputError if their years or units differ."""
    last_years = {run.data.name: run.assessment.years[-1] for run in runs}
    units = {run.data.name: run.ssb_unit for run in runs}
    for code, requirement, values in (
        ("runs-end-apart", "end in the same year ({option})", last_years),
        ("runs-in-other-units", "give SSB in the same unit", units),
    ):
        if len(set(values.values())) > 1:
            words = (
                f"The runs of a reference set must {requirement}. These do not: {{runs}}. Import each alone."
            )
            listed = [f"{name} ({value})" for name, value in values.items()]
            raise InputError(error(code, words, runs=listed, option=Option("last_year")))
    base, *others = runs
    for run in others:
        names = {"run": run.data.name, "base": base.data.name}
        ratio = (run.assessment.catch / base.assessment.catch).dropna().tail(_COMPARED_YEARS).median()
        if not 1 / _LARGEST_CATCH_RATIO < ratio < _LARGEST_CATCH_RATIO:
            words = (
                "{run} has {ratio:.2g} times the recent catch of {base}. Check that they are runs of the same "
                "stock. Every OM starts from the catch of {base}."
            )
            yield warning("run-catch-differs", words, "", ratio=ratio, **names)
        if run.assessment.fbar_ages != base.assessment.fbar_ages:
            words = "Mean F is for ages {a[0]}–{a[1]} in {run}, but {b[0]}–{b[1]} in {base}. Give {option}."
            ages = {"a": run.assessment.fbar_ages, "b": base.assessment.fbar_ages}
            yield warning("run-fbar-ages-differ", words, "", option=Option("fbar_ages"), **names, **ages)
    if others:
        words = (
            "The {count} runs are the reference set, with equal weights. The rules are scaled to the first, {base}, "
            "and the stress tests are made from it."
        )
        yield note("reference-set", words, count=len(runs), base=base.data.name)


def _shared_surveys(
    runs: Sequence[ConditionedOm], diagnostics: list[Diagnostic]
) -> list[Sequence[FittedSurvey]]:
    """Return each run's fit to the surveys that all the runs have. A rule must read the same surveys on every OM."""
    if len(runs) == 1:
        return [runs[0].data.surveys]
    by_name = [{survey.name: survey for survey in run.data.surveys} for run in runs]
    shared = [name for name in by_name[0] if all(name in surveys for surveys in by_name)]
    if others := sorted({name for surveys in by_name for name in surveys} - set(shared)):
        words = "Surveys that only some of the runs have are not used: {names}."
        diagnostics.append(note("survey-not-in-all-runs", words, names=others))
    return [[surveys[name] for name in shared] for surveys in by_name]


def _description(run: ConditionedOm, is_one_of_several: bool) -> dict[str, str]:
    """Return the name, assumption and purpose of a run's OM. It is empty for a single base case."""
    if run.fit and run.fit.assumes:
        return {
            "name": run.fit.name,
            "assumes": for_a_case("Refitted: {words}", words=run.fit.assumes),
            "purpose": for_a_case("Does the rule hold if the same data are explained in this other way?"),
        }
    if is_one_of_several and not run.fit:
        name = printable(run.data.name)
        return {
            "name": name,
            "assumes": for_a_case("The stock carries on as the run {name} describes it.", name=name),
            "purpose": for_a_case("One of the assessment's runs, which count equally."),
        }
    return {}


def _further_stress_tests(run: ConditionedOm, base: OperatingModel) -> Iterator[OperatingModel]:
    """Yield the stress tests that this run's recruitment and its retrospective analysis suggest."""
    if run.recruitment_test:
        yield stress_test(base, run.recruitment_test)
    if run.fit and (shortcut := suggested_shortcut(run.fit)):
        fields = {
            "id": "retrospective",
            "name": for_a_case("Assessment errs as in the retrospective"),
            "assumes": for_a_case(
                "The assessment reads {bias} times the stock, with a log sd of {sd}.",
                bias=f"{shortcut.bias:g}",
                sd=f"{shortcut.sd:g}",
            ),
            "purpose": for_a_case(
                "Mohn's ρ of SSB is {rho}. Only rules on an assessment feel this.",
                rho=f"{mohns_rho(run.fit, 'ssb'):+.2f}",
            ),
            "assessment": shortcut,
        }
        yield stress_test(base, fields)


def _labels(run: ConditionedOm) -> dict[str, str]:
    stock = run.om.stock
    stated = run.assessment.stated
    labels = {
        "exploitable_biomass": for_a_case("Exploitable biomass, ages {age}+", age=stock.exploitable_ages[0]),
        "fbar": for_a_case("Fishing mortality, ages {ages}", ages="{}–{}".format(*stock.fbar_ages)),
    }
    if stated.ssb_unit:
        labels["ssb"] = for_a_case("Spawning output")
    if stated.sex:
        labels.setdefault("ssb", for_a_case("Spawning biomass"))
        labels |= {"recruits": for_a_case("Recruits"), "abundance": for_a_case("Abundance")}
        for name in ("ssb", "recruits", "abundance", "fbar"):
            of_females = for_a_case("{words}, females", words=labels[name])
            labels[name] = of_females if stated.sex == "females" else f"{labels[name]}, {stated.sex}"
    if run.assessment.landed is not None:
        labels["catch"] = for_a_case("Catch, with dead discards")
        labels["tac"] = for_a_case("TAC, with dead discards")
    return labels


def _status_notes(run: ConditionedOm) -> Iterator[Diagnostic]:
    stated = run.assessment.stated.levels
    blim = f"{number(stated.get('ssb_lim', run.reference_points['ssb_lim']))} {run.ssb_unit}"
    if "ssb_lim" in stated:
        yield note("blim-stated", "Status is judged on SSB. Blim is {blim}, as stated.", blim=blim)
    else:
        words = (
            "Status is judged on SSB. No Blim was stated ({option}), so it is 30% of the SSB at MSY, {blim}."
        )
        yield note("blim-assumed", words, blim=blim, option=Option("blim"))
    if run.assessment.landed is None:
        words = "The TAC covers all the catch in the assessment's F, with any discards in it."
        yield note("tac-covers-catch", words)
    else:
        words = "The TAC covers landings and dead discards together. Both are reported."
        yield note("tac-covers-discards", words)
    if run.assessment.fleets:
        yield note("catch-by-fleet", "Catch is reported by fleet. Each fleet keeps its recent share of F.")


def _reference_set(
    runs: Sequence[ConditionedOm], surveys: Sequence[Mapping[str, FittedSurvey]]
) -> tuple[list[OperatingModel], dict[str, float]]:
    """Return the runs' OMs with their surveys, and the reference points that all the runs state alike."""
    taken = ["base", *STRESS_TEST_YEARS, runs[0].recruitment_test.get("id", "")]
    ids = ["base", *ids_for([run.data.name for run in runs[1:]], "run", taken)]
    stated = [
        {str(name): value for name, value in run.assessment.stated.levels.items() if name != "fmsy"}
        for run in runs
    ]
    shared = stated[0] if all(points == stated[0] for points in stated) else {}
    oms = [
        run.om.replace(
            id=run.data.fit or om_id,
            surveys={
                name: survey.simulated.replace(in_fit=survey.name if run.fit else "")
                for name, survey in own.items()
            },
            levels=run.om.levels | ({} if shared else points),
            **_description(run, len(runs) > 1),
        )
        for run, om_id, own, points in zip(runs, ids, surveys, stated, strict=True)
    ]
    return oms, shared


def design_case(runs: Sequence[ConditionedOm], title: str, sources: Sequence[str], recent_years: int) -> Case:
    """Return a case whose reference set is these runs. The first is the base case. `sources` names their files."""
    base = runs[0]
    diagnostics = list(_compare_runs(runs))
    fitted = _shared_surveys(runs, diagnostics)
    is_simulated = not fitted[0]
    if is_simulated:
        fitted = [[survey] for survey in simulated_surveys([run.assessment for run in runs])]
    survey_ids = ids_for([survey.name for survey in fitted[0]], "survey", (*VARIABLE_IDS, "year"))
    series = {
        name: SurveySeries(
            name=printable(survey.name),
            sigma=survey.sigma,
            observed={
                year: round_significant(value, _INDEX_DIGITS) for year, value in survey.observed.items()
            },
            as_assessed=bool(base.assessment.stated.program) and not is_simulated,
        )
        for name, survey in zip(survey_ids, fitted[0], strict=True)
    }
    oms, shared_points = _reference_set(runs, [dict(zip(survey_ids, own, strict=True)) for own in fitted])
    first_year = base.assessment.years[-1]
    catch, catch_note = first_catch_of(base.om, first_year)
    stated = {str(name): value for name, value in base.assessment.stated.levels.items()}
    case = standard_case(title, oms, series, first_year, catch, stated)

    survey_words = ""
    if is_simulated:
        diagnostics.append(note("survey-simulated", "There is no usable survey, so one is simulated."))
    else:
        survey_words = ", ".join(f"{item.name} (σ {item.sigma:.2f})" for item in series.values())
        diagnostics.append(note("surveys-used", "Surveys: {surveys}.", surveys=survey_words))
    diagnostics += [
        stored_text("start-error", "note", provenance.describe_start_error(base)),
        *_status_notes(base),
        catch_note,
    ]
    all_oms = case.oms | {om.id: om for om in _further_stress_tests(base, case.om(oms[0].id))}
    fit_ids = {om.id: run.data.fit for om, run in zip(oms, runs, strict=True)}
    return case.replace(
        oms={name: om.replace(fit=fit_ids.get(name, base.data.fit)) for name, om in all_oms.items()},
        fits=base.data.fits,
        levels=shared_points,
        labels=_labels(base),
        units={"spawners": base.assessment.stated.ssb_unit},
        inputs=(*provenance.inputs(base, sources, survey_words, recent_years, str(catch_note)), *case.inputs),
        diagnostics=(*diagnostics, *case.diagnostics),
    )
