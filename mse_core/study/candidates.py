"""Turns a study's CMPs into procedures that are ready to run, and describes their settings.

A CMP names a preset, or holds a rule object. Where a function takes a `cmp`, a preset's id is also accepted.
"""

import copy
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any

from ..dynamics.reference_points import reference_levels
from ..errors import InputError, unknown
from ..model.case import Case, Preset
from ..model.study import Cmp
from ..numerals import numeral, round_significant
from ..procedures.biomass_rules import HockeyStickRule
from ..procedures.constraints import DELTA_LIMITS, Constraints
from ..procedures.parameters import Parameter, choices_of, in_order, parameters_of
from ..procedures.procedure import Procedure, Rule, field_names, published_constraints
from ..procedures.registry import RULE_TYPES, Need, declared_needs, is_built_in, needs_of_rule
from ..procedures.shapes import POINT_NAMES, AssessedShape, Shape
from ..wording import _
from .library import has_catches, library_ids, library_preset


@dataclass(frozen=True)
class Candidate:
    """A CMP of a study. `id` names it in files and `name` on screen. Both are unique within the study."""

    id: str
    name: str
    colour: int
    cmp: Cmp
    procedure: Procedure


def missing_needs(case: Case, needs: Collection[Need]) -> list[str]:
    """Return those of a rule's needs that the case cannot supply."""
    oms = case.oms.values()
    available = {
        "surveys": bool(case.monitoring.surveys),
        "estimate": all(om.estimate for om in oms),
        "temperature": all(om.environment for om in oms),
        "assessment": True,  # an OM that describes none has the default one
        "catches": "catches" in needs and has_catches(case),
    }
    return [need for need in needs if not available[need]]


def own_presets(case: Case) -> dict[str, Preset]:
    """Return the case's CMPs, followed by the plugin rules for which it has data."""
    plugins = {
        name: Preset(procedure=name, name=rule_type.name, origin="illustrative")
        for name, rule_type in RULE_TYPES.items()
        if not rule_type.is_built_in and name not in case.cmps and not missing_needs(case, rule_type.needs)
    }
    return {**case.cmps, **plugins}


def library_cmp(case: Case, name: str) -> Preset | None:
    """Return a library CMP, scaled to the case, or None if the case lacks its data."""
    if name not in library_ids() or (preset := library_preset(case, name)) is None:
        return None
    rule_type = RULE_TYPES[preset.procedure]
    return preset if rule_type.is_built_in and not missing_needs(case, rule_type.needs) else None


def presets_of(case: Case) -> dict[str, Preset]:
    """Return the case's CMPs and the plugins, followed by the library CMPs for which it has data."""
    own = own_presets(case)
    return own | {
        name: preset for name in library_ids() if name not in own and (preset := library_cmp(case, name))
    }


def _rule_object(cmp: Cmp | str) -> Any:
    return None if isinstance(cmp, str) else cmp.rule


def _id(cmp: Cmp | str) -> str:
    """Return the id of the CMP's preset, or the class name of its rule object."""
    if isinstance(cmp, str):
        return cmp
    return cmp.preset if cmp.rule is None else type(cmp.rule).__name__


def preset_of(case: Case, cmp: Cmp | str) -> Preset:
    """Return the definition of a CMP. That of a rule object gives only its name."""
    name = _id(cmp)
    if _rule_object(cmp) is not None:
        return Preset(procedure="rule_object", name=name, origin="illustrative")
    if preset := case.cmps.get(name) or own_presets(case).get(name) or library_cmp(case, name):
        return preset
    if name in library_ids():
        raise InputError(
            _(
                "{case} lacks the surveys, past catches or reference points that {rule} needs.",
                case=case.id,
                rule=name,
            ),
            code="rule-lacks-data",
        )
    raise unknown(f"CMP for {case.id}:", name, presets_of(case))


def _rule_class(case: Case, cmp: Cmp | str) -> type:
    """Return the class of the CMP's rule, after checking that the case has the data for it."""
    if (rule := _rule_object(cmp)) is not None:
        name = _id(cmp)
        rule_class = type(rule)
        needs = declared_needs(rule) or ()
    else:
        name = preset_of(case, cmp).procedure
        if name not in RULE_TYPES:
            raise unknown("procedure", name, RULE_TYPES)
        rule_class = RULE_TYPES[name].rule
        needs = RULE_TYPES[name].needs
    # With too few past catches, a rule keeps the previous TAC until it has enough. The results report that.
    if missing := missing_needs(case, [need for need in needs if need != "catches"]):
        raise InputError(
            f"Procedure {name} needs {' and '.join(missing)}, which {case.id} lacks.", code="rule-lacks-data"
        )
    return rule_class


def is_reference_rule(case: Case, cmp: Cmp) -> bool:
    """Return whether the CMP ignores all data, and is there only to compare other rules with."""
    rule_class = _rule_class(case, cmp)
    return is_built_in(rule_class) and not needs_of_rule(rule_class)


def _constraint_spans(case: Case, reads_an_estimate: bool) -> dict[str, tuple[float, float]]:
    """Return the slider ranges of the constraints that are amounts of this stock."""
    levels = reference_levels(case.om(case.default_oms[0]), case.monitoring)
    tac = case.spans.get("catch", (0, 0))
    if not parameters_of(Constraints)["max_tac"].overlaps(tac):
        tac = (0, round_significant(2 * levels["msy"], 2))
    spans = {"min_tac": tac, "max_tac": tac, "max_step": (0, tac[1] / 4), "min_step": (0, tac[1] / 20)}
    return spans | ({"waived_below": (0, round_significant(levels["bmsy"], 2))} if reads_an_estimate else {})


def _offered(case: Case, rule: Any, takes_delta_limits: bool) -> dict[str, Parameter]:
    """Return the parameters of a rule or its class, and then the constraints that it can take."""
    constraints = parameters_of(Constraints)
    declared = parameters_of(rule)
    for name, default in published_constraints(rule).items():
        declared[name] = constraints[name] if default is None else replace(constraints[name], when_off="")
    declared = in_order(declared, rule)
    left_out = {*declared, *field_names(rule), *(() if takes_delta_limits else DELTA_LIMITS)}
    spans = _constraint_spans(case, "estimate" in needs_of_rule(rule))
    for name, constraint in constraints.items():
        if name not in left_out:
            declared[name] = replace(constraint, span=spans.get(name, constraint.span))
    spans = rule.slider_spans() if isinstance(rule, Shape) else {}
    spans |= {
        name: span for name, span in case.spans.items() if name in declared and declared[name].overlaps(span)
    }
    return declared | {name: replace(declared[name], span=span) for name, span in spans.items()}


@lru_cache(maxsize=512)
def _offered_by_preset(case: Case, name: str, preset: Preset, rule_class: type) -> dict[str, Parameter]:
    # `--set` gives a value to every CMP that has the parameter. Offering the Δ limits to all plugins would
    # therefore change the results of commands that were written to set them for a built-in rule.
    takes_delta_limits = getattr(rule_class, "takes_delta_limits", is_built_in(rule_class))
    rule = _build_rule(case, name, preset.settings) if issubclass(rule_class, Shape) else rule_class
    return _offered(case, rule, takes_delta_limits)


def parameters_in(case: Case, cmp: Cmp | str) -> dict[str, Parameter]:
    """Return all that can be set for a CMP: its rule's parameters, then its constraints."""
    rule_class = _rule_class(case, cmp)
    if (rule := _rule_object(cmp)) is not None:
        return _offered(case, rule, takes_delta_limits=True)
    return dict(_offered_by_preset(case, _id(cmp), preset_of(case, cmp), rule_class))


def parameter_in(case: Case, cmp: Cmp | str, name: str) -> Parameter:
    parameters = parameters_in(case, cmp)
    if name not in parameters:
        raise unknown(f"parameter of CMP {_id(cmp)}:", name, parameters)
    return parameters[name]


def _shown_with_rule(rule_class: type) -> set[str]:
    return {*parameters_of(rule_class), *published_constraints(rule_class)}


def own_parameters(case: Case, cmp: Cmp | str) -> dict[str, Parameter]:
    """Return the parameters that are shown with the rule. Rarely used ones are left out unless they are set."""
    rule_class = _rule_class(case, cmp)
    is_set = {*preset_of(case, cmp).settings, *getattr(cmp, "settings", ())}
    shown = _shown_with_rule(rule_class) - (set(getattr(rule_class, "hidden_unless_set", ())) - is_set)
    return {name: parameter for name, parameter in parameters_in(case, cmp).items() if name in shown}


def constraint_parameters(case: Case, cmp: Cmp | str) -> dict[str, Parameter]:
    """Return the constraints that can be added to this CMP."""
    own = _shown_with_rule(_rule_class(case, cmp))
    return {name: parameter for name, parameter in parameters_in(case, cmp).items() if name not in own}


def tuning_parameter(case: Case, cmp: Cmp | str) -> Parameter | None:
    """Return the parameter that the rule names for tuning, or else its first."""
    own = own_parameters(case, cmp)
    return own.get(getattr(_rule_class(case, cmp), "tuning", "")) or next(iter(own.values()), None)


def _check_choices(name: str, preset: Preset, rule_class: type) -> None:
    options = choices_of(rule_class)
    for key, word in preset.choices.items():
        if key not in options:
            raise unknown(f"choice of CMP {name}:", key, options)
        if word not in options[key]:
            raise unknown(f"{key} of CMP {name}:", word, options[key])


def _check_order_of_points(name: str, preset: Preset, values: Mapping[str, Any]) -> None:
    """Refuse a preset's point that has moved past the next, which reverses a slope. Added points may go anywhere."""
    by_x = sorted(range(len(preset.points)), key=lambda index: preset.points[index][0])
    keys = [f"x{index + 1}" for index in by_x if values.get(f"x{index + 1}") is not None]
    for left, right in pairwise(keys):
        if values[left] > values[right]:
            message = _(
                "CMP {rule}: {left} must not be above {right}.",
                rule=name,
                left=f"{left} ({numeral(values[left], 'g')})",
                right=f"{right} ({numeral(values[right], 'g')})",
            )
            raise InputError(message, code="points-out-of-order")


def _build_rule(case: Case, cmp: Cmp | str, settings: Mapping[str, object]) -> Any:
    """Return the CMP's rule, with those of the settings that are its own parameters."""
    name = _id(cmp)
    rule_class = _rule_class(case, cmp)
    declared = parameters_of(rule_class)
    values = {key: declared[key].check(value) for key, value in settings.items() if key in declared}
    if (rule := _rule_object(cmp)) is None:
        preset = preset_of(case, cmp)
        _check_choices(name, preset, rule_class)
        _check_order_of_points(name, preset, values)
        build = partial(rule_class, **values, **preset.choices)
    else:
        for key in declared.keys() - values.keys():
            declared[key].check(getattr(rule, key))
        # A copy, so that a later change to the user's object does not change a study that has been run.
        build = partial(replace, rule, **values) if values else partial(copy.copy, rule)
    try:
        return build()
    except InputError as refusal:
        raise refusal.at(f"CMP {name}") from None


def build_procedure(case: Case, cmp: Cmp | str, changes: Mapping[str, object] | None = None) -> Procedure:
    """Return the procedure of a CMP. `changes` are settings that replace the CMP's own."""
    rule_class = _rule_class(case, cmp)
    parameters = parameters_in(case, cmp)
    settings = {
        **published_constraints(rule_class),
        **preset_of(case, cmp).settings,
        **getattr(cmp, "settings", {}),
        **(changes or {}),
    }
    if unknown_names := settings.keys() - parameters.keys():
        raise unknown(f"parameter of CMP {_id(cmp)}:", min(unknown_names), parameters)
    checked: dict[str, Any] = {key: parameters[key].check(value) for key, value in settings.items()}
    own = parameters_of(rule_class)
    constraints = Constraints(**{key: value for key, value in checked.items() if key not in own})
    object_id = 0 if _rule_object(cmp) is None else id(_rule_object(cmp))
    procedure = Procedure(_build_rule(case, cmp, checked), constraints, object_id)
    cap = procedure.settings["max_tac"]
    if constraints.min_tac is not None and isinstance(cap, int | float) and constraints.min_tac > cap:
        message = _(
            "The floor, min_tac ({floor}), must not be above the cap, max_tac ({cap}).",
            floor=numeral(constraints.min_tac, ",g"),
            cap=numeral(cap, ",g"),
        )
        raise InputError(message, code="floor-above-cap")
    return procedure


def default_procedure(case: Case, cmp: Cmp) -> Procedure:
    """Return the procedure of a CMP without the CMP's own settings."""
    return build_procedure(case, cmp.replace(settings={}))


def describe(case: Case, cmp: Cmp) -> str:
    """Return the name of the CMP's rule, followed by the settings that differ from its defaults."""
    default = default_procedure(case, cmp)
    parameters = parameters_in(case, cmp)
    changed = {key: value for key, value in cmp.settings.items() if value != default.settings[key]}
    points = changed.keys() & set(POINT_NAMES) if isinstance(default.rule, Shape) else set()
    changes = [
        f"{parameters[key].symbol} "
        + (_("off") if value is None else shown_setting(case, default.rule, parameters[key], value))
        for key, value in changed.items()
        if key not in points or len(points) == 1
    ]
    changes += [_("reshaped")] if len(points) > 1 else []
    return ", ".join([preset_of(case, cmp).name, *changes])


def candidates_of(case: Case, cmps: Sequence[Cmp]) -> list[Candidate]:
    """Return the CMPs with their procedures, and with unique ids, names and colours."""
    free_colours = (colour for colour in range(len(cmps)) if colour not in {cmp.colour for cmp in cmps})
    candidates: list[Candidate] = []
    for cmp in cmps:
        procedure = build_procedure(case, cmp)
        unique_id = _unique(cmp.name or _id(cmp), [other.id for other in candidates])
        name = _unique(cmp.name or describe(case, cmp), [other.name for other in candidates])
        colour = next(free_colours) if cmp.colour is None else cmp.colour
        candidates.append(Candidate(unique_id, name, colour, cmp, procedure))
    return candidates


def _unique(name: str, taken: Sequence[str]) -> str:
    options = (name, *(f"{name} ({number})" for number in range(2, len(taken) + 2)))
    return next(option for option in options if option not in taken)


def estimate_unit(case: Case) -> str:
    """Return the unit of the biomass estimate. SSB may be counted in eggs, and not as a mass."""
    estimate = case.om(case.default_oms[0]).estimate
    return case.units.ssb if estimate and estimate.of == "ssb" else case.units.mass


def indicator_unit(case: Case, rule: Rule) -> str:
    """Return the unit of the rule's stock indicator, or "" if that is a ratio."""
    if isinstance(rule, AssessedShape) and rule.over == "nothing":
        return case.units.ssb if rule.reads == "ssb" else case.units.mass
    return estimate_unit(case) if "estimate" in needs_of_rule(rule) else ""


def unit_of(case: Case, rule: Rule, parameter: Parameter) -> str:
    """Return the unit of a parameter, or "" for a plain number or a share."""
    is_trigger = parameter.name == "trigger" and isinstance(rule, HockeyStickRule)
    if is_trigger or parameter.name == "waived_below":
        return indicator_unit(case, rule)
    return case.units.mass if parameter.unit == "mass" else ""


def shown_setting(case: Case, rule: Rule, parameter: Parameter, value: float | None) -> str:
    """Format a parameter's value with its unit."""
    unit = unit_of(case, rule, parameter)
    if not unit or value is None:
        return parameter.shown(value)
    return f"{numeral(value, ',.0f' if value >= 1e9 else ',.10g')} {unit}"
