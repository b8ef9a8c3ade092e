"""Which OMs a result is for, and the words that say so."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..model.operating_model import Change
from ..model.statistic import Statistic
from ..numerals import numeral
from ..performance.criteria import Score
from ..study.candidates import Candidate, is_blind_to_surveys
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..study.pooling import OmWeights
from ..study.scenarios import describe_change
from ..study.what_ifs import WhatIfs, questions, usual_mortality
from ..wording import _, listed, ngettext, quoted


def om_name(plan: Plan, om: str) -> str:
    model = plan.available_oms[om]
    return _("{om} (not validated)", om=model.name) if model.not_validated else model.name


def scope_name(plan: Plan, weights: OmWeights) -> str:
    if len(weights) == 1:
        return om_name(plan, next(iter(weights)))
    if all(plan.role(om) == "reference" for om in weights):
        return _("Reference set of {count} OMs", count=len(weights))
    return _("{count} stress tests, pooled", count=len(weights))


@dataclass(frozen=True)
class OmSelection:
    """The OMs that a view covers, pooled by weight. `unchanged` is the same study without its what-ifs."""

    evaluation: Evaluation
    weights: OmWeights
    unchanged: Evaluation | None = None

    @property
    def plan(self) -> Plan:
        return self.evaluation.plan

    @property
    def name(self) -> str:
        return scope_name(self.plan, self.weights)

    def before(self, candidate: Candidate) -> Candidate:
        """The same CMP without the what-ifs."""
        if self.unchanged is None:
            return candidate
        return next(each for each in self.unchanged.plan.candidates if each.colour == candidate.colour)

    def scored(self, *statistics: Statistic) -> list[tuple[Candidate, list[Score]]]:
        """The CMPs to which all the statistics apply."""
        found = (
            (each, self.evaluation.scores(self.weights, each.procedure, statistics))
            for each in self.plan.candidates
        )
        return [
            (each, [scores[s.id] for s in statistics])
            for each, scores in found
            if all(s.id in scores for s in statistics)
        ]


def criteria_set_line(plan: Plan) -> str:
    """Which ready set of criteria is in force. Empty when the case's own are."""
    ready = plan.criteria_set
    if ready is None:
        return ""
    is_changed = any(each.criterion and each.criterion.origin == "changed" for each in plan.criteria())
    lines = [
        _(
            "The criteria are illustrative, in the manner of {body}, with changes of your own.",
            body=_(ready.name),
        )
        if is_changed
        else _("The criteria are illustrative, in the manner of {body}.", body=_(ready.name))
    ]
    scored = plan.timeline.end - plan.timeline.start + 1
    if scored > 2 * ready.usual_years:
        lines.append(
            _(
                "Their limits on risk were made for about {usual} years, and are stricter over the "
                "{scored} scored here.",
                usual=ready.usual_years,
                scored=numeral(scored),
            )
        )
    return " ".join(lines)


def scope_line(plan: Plan) -> str:
    """What a verdict rests on: the OMs, and any ready set of criteria."""
    return f"{oms_line(plan)} {criteria_set_line(plan)}".strip()


def oms_line(plan: Plan) -> str:
    """The OMs and futures that a verdict rests on."""
    values = {"scope": scope_name(plan, plan.reference_weights), "futures": numeral(plan.replicates)}
    tests = len(plan.stress_tests) if plan.primary_criteria else 0
    if tests:
        line = ngettext(
            "Judged on: {scope}, then {count} stress test, with {futures} simulated futures each.",
            "Judged on: {scope}, then {count} stress tests, with {futures} simulated futures each.",
            tests,
            **values,
        )
    else:
        line = _("Judged on: {scope}, with {futures} simulated futures and no stress test.", **values)
    lines = [line]
    if unchosen := [om for om in plan.available_oms if om not in plan.oms and plan.role(om) == "reference"]:
        lines.append(
            ngettext(
                "{count} OM of the reference set is not chosen.",
                "{count} OMs of the reference set are not chosen.",
                len(unchosen),
            )
        )
    if left_out := [om_name(plan, om) for om in plan.oms if om not in plan.counted_oms]:
        lines.append(_("Not counted: {oms}.", oms=listed(left_out)))
    return " ".join(lines)


def untested_by(plan: Plan, changes: Sequence[Change]) -> str:
    """Names the rules that changes to the surveys cannot reach, lest they seem to withstand them."""
    blind = [quoted(each.name) for each in plan.candidates if is_blind_to_surveys(plan.case, each.cmp)]
    if not blind or not any("survey" in change.target for change in changes):
        return ""
    return ngettext(
        "{rules} does not read the surveys, so a change to them does not test it.",
        "{rules} do not read the surveys, so a change to them does not test them.",
        len(blind),
        rules=listed(blind),
    )


def what_if_line(plan: Plan, what_ifs: WhatIfs | None = None) -> str:
    """Empty when there is none. Changes that did not come from `what_ifs` are told as the study has them."""
    case, what_ifs = plan.case, what_ifs or WhatIfs({})
    asked = {name: each for name, each in questions(case).items() if name in what_ifs.values}
    world = [each.words(what_ifs.values[name]) for name, each in asked.items() if each.target]
    if what_ifs.lost_surveys:
        names = [case.monitoring.surveys[name].name for name in what_ifs.lost_surveys]
        world.append(ngettext("{surveys} stops", "{surveys} stop", len(names), surveys=listed(names)))
    first, last = what_ifs.years(case)
    parts = []
    if world and last is None and first == case.timeline.first_year:
        parts.append(_("{changes} throughout", changes=listed(world)))
    elif world and last is None:
        parts.append(_("{changes} from {first}, for good", changes=listed(world), first=first))
    elif world:
        parts.append(_("{changes} in {first}–{last}", changes=listed(world), first=first, last=last))
    parts += [
        describe_change(case, each) for each in plan.study.what_if if each not in what_ifs.changes(case)
    ]
    parts += [each.words(what_ifs.values[name]) for name, each in asked.items() if not each.target]
    lines = [_("What if {changes}?", changes="; ".join(parts)) if parts else ""]
    if "max_change" in asked:
        lines.append(_("This replaces each rule's own limits on a rise and a cut."))
    if "m" in asked:
        usual = usual_mortality(case)
        scaled = _(
            "M was {usual}: it is multiplied by {factor} in every OM, and BMSY stays as it was.",
            usual=numeral(usual, ".3g"),
            factor=numeral(what_ifs.values["m"] / usual, ".3g"),
        )
        lines.append(scaled)
    return " ".join(filter(None, [*lines, untested_by(plan, plan.study.what_if)]))
