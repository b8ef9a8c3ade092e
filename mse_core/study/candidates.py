"""Turns a study's CMPs into procedures that are ready to run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from ..dynamics.reference_points import reference_levels
from ..errors import InputError, unknown
from ..model.case import Case, Preset
from ..model.study import Cmp
from ..procedures.constraints import Constrained, Constraints, Procedure, setting_of
from ..procedures.parameters import OFF, Parameter, parameters_of
from ..procedures.registry import FAMILIES, Family
from ..wording import _


@dataclass(frozen=True)
class Candidate:
    """`id` names the CMP in files and `name` on screen. Both are unique within a study."""

    id: str
    name: str
    colour: int
    cmp: Cmp
    procedure: Procedure


def missing_needs(case: Case, family: Family) -> list[str]:
    oms = case.oms.values()
    has = {
        "surveys": bool(case.monitoring.surveys),
        "estimate": all(om.estimate for om in oms),
        "temperature": all(om.environment for om in oms),
    }
    return [need for need in family.needs if not has.get(need)]


def presets_of(case: Case) -> dict[str, Preset]:
    """The case's own CMPs, then any procedures that the user has registered and that apply."""
    added = {
        name: Preset(procedure=name, name=family.name, origin="illustrative")
        for name, family in FAMILIES.items()
        if not family.is_built_in and name not in case.cmps and not missing_needs(case, family)
    }
    return case.cmps | added


def preset_of(case: Case, name: str) -> Preset:
    presets = presets_of(case)
    if name not in presets:
        raise unknown(f"CMP for {case.id}:", name, presets)
    return presets[name]


def _family_of(case: Case, preset: Preset) -> Family:
    if preset.procedure not in FAMILIES:
        raise unknown("procedure", preset.procedure, FAMILIES)
    family = FAMILIES[preset.procedure]
    if missing := missing_needs(case, family):
        raise InputError(
            f"Procedure {preset.procedure} needs {' and '.join(missing)}, which {case.id} lacks."
        )
    return family


def fits_within(span: tuple[float, float], parameter: Parameter) -> bool:
    return max(span[0], parameter.low) < min(span[1], parameter.high)


def own_parameters(case: Case, preset: str) -> dict[str, Parameter]:
    """Those of the rule itself, without the constraints that every CMP shares."""
    own = parameters_of(_family_of(case, preset_of(case, preset)).rule)
    return {name: entry for name, entry in parameters_in(case, preset).items() if name in own}


def tuning_parameter(case: Case, preset: str) -> Parameter | None:
    """The one that most directly trades catch against safety: as the rule declares, or else its first."""
    own = own_parameters(case, preset)
    declared = getattr(_family_of(case, preset_of(case, preset)).rule, "tuning", "")
    return own.get(declared) or next(iter(own.values()), None)


def is_yardstick(case: Case, cmp: Cmp) -> bool:
    return _family_of(case, preset_of(case, cmp.preset)).is_yardstick


def is_blind_to_surveys(case: Case, cmp: Cmp) -> bool:
    """Whether it goes by other data, such as an estimate of biomass, which a change to the surveys leaves alone."""
    needs = _family_of(case, preset_of(case, cmp.preset)).needs
    return bool(needs) and "surveys" not in needs


def parameters_in(case: Case, preset: str) -> dict[str, Parameter]:
    """A rule's parameters, then the constraints. The case sets the span of those whose scale is the stock's."""
    rule = _family_of(case, preset_of(case, preset)).rule
    shared = parameters_of(Constraints)
    msy = reference_levels(case.om(case.default_oms[0]), case.monitoring)["msy"]
    tac_span = case.spans.get("catch", (0, 0))
    for name in ("min_tac", "max_tac"):
        span = tac_span if fits_within(tac_span, shared[name]) else (0, float(f"{2 * msy:.2g}"))
        shared[name] = replace(shared[name], span=span)
    taken = {field.name for field in fields(rule)}
    declared = parameters_of(rule) | {name: entry for name, entry in shared.items() if name not in taken}
    for name, span in case.spans.items():
        if name in declared and fits_within(span, declared[name]):
            declared[name] = replace(declared[name], span=span)
    return declared


def parameter_in(case: Case, preset: str, name: str) -> Parameter:
    parameters = parameters_in(case, preset)
    if name not in parameters:
        raise unknown(f"parameter of CMP {preset}:", name, parameters)
    return parameters[name]


def build_procedure(case: Case, name: str, settings: Mapping[str, object]) -> Procedure:
    preset = preset_of(case, name)
    parameters = parameters_in(case, name)
    values = {**preset.parameters, **dict.fromkeys(preset.off), **settings}
    if strangers := values.keys() - parameters.keys():
        raise unknown(f"parameter of CMP {name}:", min(strangers), parameters)
    checked: dict[str, Any] = {key: parameters[key].check(value) for key, value in values.items()}
    rule_class = _family_of(case, preset).rule
    own = parameters_of(rule_class)
    rule = rule_class(**{key: value for key, value in checked.items() if key in own})
    constraints = Constraints(**{key: value for key, value in checked.items() if key not in own})
    if constraints == Constraints():
        return rule
    procedure = Constrained(rule, constraints, case.timeline.first_advice_year)
    floor, cap = constraints.min_tac, setting_of(procedure, "max_tac")
    if floor is not None and isinstance(cap, int | float) and floor > cap:
        raise InputError(
            _(
                "The floor, min_tac ({floor}), must not be above the cap, max_tac ({cap}).",
                floor=f"{floor:,g}",
                cap=f"{cap:,g}",
            )
        )
    return procedure


def describe(case: Case, cmp: Cmp) -> str:
    """The preset's name, followed by whatever differs from it."""
    standard, parameters = build_procedure(case, cmp.preset, {}), parameters_in(case, cmp.preset)
    changes = [
        f"{parameters[key].symbol} {OFF if value is None else parameters[key].shown(value, case.units.mass)}"
        for key, value in cmp.settings.items()
        if value != setting_of(standard, key)
    ]
    return ", ".join([preset_of(case, cmp.preset).name, *changes])


def candidates_of(case: Case, cmps: Sequence[Cmp]) -> list[Candidate]:
    free_colours = (colour for colour in range(len(cmps)) if colour not in {cmp.colour for cmp in cmps})
    found: list[Candidate] = []
    for cmp in cmps:
        procedure = build_procedure(case, cmp.preset, cmp.settings)
        found.append(
            Candidate(
                id=_unique(cmp.name or cmp.preset, [other.id for other in found]),
                name=_unique(cmp.name or describe(case, cmp), [other.name for other in found]),
                colour=next(free_colours) if cmp.colour is None else cmp.colour,
                cmp=cmp,
                procedure=procedure,
            )
        )
    return found


def _unique(name: str, taken: Sequence[str]) -> str:
    options = (name, *(f"{name} ({copy})" for copy in range(2, len(taken) + 2)))
    return next(option for option in options if option not in taken)
