"""Applies a study's what-ifs to its OMs and CMPs, and describes them.

The what-ifs about OMs are declared in model/changes.py, and those about CMPs here.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from ..dynamics.reference_points import reference_levels
from ..errors import InputError, unknown
from ..model.case import Case
from ..model.changes import LAST_YEAR, Change, SurveyWhatIf, ValueRange, WhatIf, targets_of
from ..model.study import Cmp, Study
from ..numerals import number_symbols, numeral, round_significant
from ..procedures.reference_rules import NoFishing
from ..typed_numbers import NumberBox
from ..wording import N_, _, listed
from .candidates import build_procedure, parameters_in
from .scenarios import describe_change


@dataclass(frozen=True)
class RuleWhatIf(WhatIf):
    """A what-if that sets the constraint named `key` in every CMP."""

    # If `stricter` is given, a CMP keeps a stricter value of its own.
    stricter: Callable[[float, float], float] | None = None
    replaces: tuple[str, ...] = ()  # other constraints that get the same value


def _tac_range(multiple: float) -> Callable[[Case], ValueRange]:
    """Return the range of a TAC whose usual value is a multiple of the last catch, or else of MSY."""

    def range_in(case: Case) -> ValueRange:
        fixed = case.timeline.fixed_catches
        catch = fixed[-1] if fixed else 0
        catch = catch or reference_levels(case.om(case.default_oms[0]), case.monitoring)["msy"]
        return ValueRange(0, 1e9, usual=round_significant(multiple * catch, 2))

    return range_in


RULE_WHAT_IFS = (
    RuleWhatIf(
        "interval",
        N_("Years between TACs"),
        N_("the TAC is set every {value} years"),
        ValueRange(1, 20, usual=3),
        unit="years",
    ),
    RuleWhatIf(
        "max_change",
        N_("TAC changes by at most"),
        N_("the TAC changes by at most {value}"),
        ValueRange(0, 1, usual=0.05),
        unit="percent",
        remark=N_("This replaces each rule's own limits on a rise and a cut."),
        replaces=("delta_up", "delta_down"),
    ),
    RuleWhatIf(
        "min_change",
        N_("No change under"),
        N_("no change under {value} is made"),
        ValueRange(0, 1, usual=0.05),
        unit="percent",
        stricter=max,
    ),
    RuleWhatIf(
        "min_tac",
        N_("TAC has a floor of"),
        N_("the TAC has a floor of {value}"),
        _tac_range(1),
        unit="mass",
        stricter=max,
    ),
    RuleWhatIf(
        "max_tac",
        N_("TAC has a cap of"),
        N_("the TAC has a cap of {value}"),
        _tac_range(1.2),
        unit="mass",
        stricter=min,
    ),
)


def om_what_ifs(case: Case) -> list[WhatIf | SurveyWhatIf]:
    return [target.what_if for target in targets_of(case).values() if target.what_if]


def find_what_if(case: Case, key: str) -> WhatIf | SurveyWhatIf:
    offered = {what_if.key: what_if for what_if in (*om_what_ifs(case), *RULE_WHAT_IFS)}
    if key not in offered:
        raise unknown("what-if", key, offered)
    return offered[key]


def box_for(case: Case, what_if: WhatIf) -> NumberBox:
    """Return the box that shows the what-if's value, and checks its range."""
    low, high, _usual = what_if.range_in(case)
    return NumberBox(_(what_if.label), low, high, what_if.unit == "years", what_if.unit == "percent")


def _check_values(case: Case, study: Study) -> None:
    for key, value in study.what_if_values.items():
        what_if = find_what_if(case, key)
        place = f"what_if_values.{key}"
        if isinstance(what_if, WhatIf):
            box_for(case, what_if)._replace(label=place).read_stored(repr(value).removesuffix(".0"))
        elif not isinstance(value, tuple):
            raise InputError(f"{place}: give a list of survey ids, in [ ].", code="invalid-value")
        elif unknown_ids := set(value) - case.monitoring.surveys.keys():
            raise unknown("survey", min(unknown_ids), case.monitoring.surveys)


def _years(case: Case, study: Study) -> tuple[int, int]:
    first = case.timeline.first_advice_year if study.what_if_first_year is None else study.what_if_first_year
    last = LAST_YEAR if study.what_if_last_year is None else study.what_if_last_year
    if first < case.timeline.first_year:
        message = f"what_if_first_year must be {case.timeline.first_year} or later, not {first}."
        raise InputError(message, code="years-out-of-range")
    if last < first:
        message = _("A what-if cannot end in {last}, before it begins in {first}.", first=first, last=last)
        raise InputError(message, code="years-backwards")
    return first, last


def om_changes(case: Case, study: Study) -> tuple[Change, ...]:
    """Check the study's what-ifs, and return all the changes that they make to every OM."""
    _check_values(case, study)
    first, last = _years(case, study)
    changes = list(study.what_if)
    for name, target in targets_of(case).items():
        what_if = target.what_if
        if what_if is None or what_if.key not in study.what_if_values:
            continue
        value: Any = study.what_if_values[what_if.key]
        change = {"target": name, "first_year": first, "last_year": last}
        if isinstance(what_if, WhatIf):
            factor = what_if.factor(case, value)
            if abs(factor - 1) > 1e-9:
                changes.append(Change.parse(change | {"factor": round(factor, 12)}))
        elif value:
            changes.append(Change.parse(change | {"surveys": value}))
    return tuple(changes)


def cmp_settings(case: Case, study: Study, cmp: Cmp) -> dict[str, float]:
    """Return the settings that the study's what-ifs give to a CMP.

    The no-fishing CMP gets none, so that it remains a benchmark.
    """
    chosen = [what_if for what_if in RULE_WHAT_IFS if what_if.key in study.what_if_values]
    if not chosen:
        return {}
    parameters = parameters_in(case, cmp)
    procedure = build_procedure(case, cmp)
    if isinstance(procedure.rule, NoFishing):
        return {}
    settings = {}
    for what_if in chosen:
        if what_if.key not in parameters:
            continue
        value: Any = study.what_if_values[what_if.key]
        if what_if.stricter and (own := procedure.settings[what_if.key]) is not None:
            value = what_if.stricter(value, own)
        settings[what_if.key] = value
        if all(name in parameters for name in what_if.replaces):
            settings |= dict.fromkeys(what_if.replaces, value)
    return settings


def require_not_set_by_what_if(study: Study, parameters: Collection[str]) -> None:
    """Raise InputError if a what-if sets one of these parameters, so that trying other values would do nothing."""
    for what_if in RULE_WHAT_IFS:
        is_replaced = not {what_if.key, *what_if.replaces}.isdisjoint(parameters)
        if is_replaced and what_if.key in study.what_if_values and not what_if.stricter:
            message = _(
                "This parameter has no effect, because the what-if “{name}” sets it. Remove that what-if first.",
                name=_(what_if.label),
            )
            raise InputError(message, code="set-by-what-if")


def _clause(case: Case, what_if: WhatIf | SurveyWhatIf, value: Any) -> str:
    """Return words such as "recruitment changes by −50%"."""
    if isinstance(what_if, SurveyWhatIf):
        return what_if.sentence([case.monitoring.surveys[survey].name for survey in value])
    if what_if.unit == "mass":
        return _(what_if.sentence, value=f"{numeral(value, ',.10g')} {case.units.mass}")
    shown = box_for(case, what_if).show(value).replace("-", "−")
    if what_if.unit == "percent":
        sign = "+" if value > 0 and not isinstance(what_if, RuleWhatIf) else ""
        shown = sign + shown + number_symbols().percent
    return _(what_if.sentence, value=shown)


def _remark(case: Case, what_if: WhatIf, value: Any) -> str:
    usual = what_if.baseline(case) if what_if.baseline else 1
    return _(what_if.remark, usual=numeral(usual, ".3g"), factor=numeral(what_if.factor(case, value), ".3g"))


def _with_years(case: Case, study: Study, changes: str) -> str:
    first, last = _years(case, study)
    if study.what_if_last_year is not None:
        return _("{changes} in {first}–{last}", changes=changes, first=first, last=last)
    if first == case.timeline.first_year:
        return _("{changes} throughout", changes=changes)
    return _("{changes} from {first} onwards", changes=changes, first=first)


def describe_what_ifs(case: Case, study: Study) -> str:
    """Return the study's what-ifs as a question, followed by any remarks. It is empty if there are none."""
    values = {key: value for key, value in study.what_if_values.items() if value != ()}
    on_oms = [what_if for what_if in om_what_ifs(case) if what_if.key in values]
    on_cmps = [what_if for what_if in RULE_WHAT_IFS if what_if.key in values]
    clauses = [_clause(case, what_if, values[what_if.key]) for what_if in on_oms]
    clauses = [_with_years(case, study, listed(clauses))] if clauses else []
    clauses += [describe_change(case, change) for change in study.what_if]
    clauses += [_clause(case, what_if, values[what_if.key]) for what_if in on_cmps]
    remarks = [
        _remark(case, what_if, values[what_if.key])
        for what_if in (*on_cmps, *on_oms)
        if isinstance(what_if, WhatIf) and what_if.remark
    ]
    return " ".join([_("What if {changes}?", changes="; ".join(clauses)), *remarks]) if clauses else ""
