"""Turns a study's CMPs into procedures that are ready to run."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

from ..dynamics.reference_points import reference_levels
from ..errors import InputError, unknown
from ..model.case import Case, Preset
from ..model.study import Cmp
from ..numerals import numeral
from ..procedures.block import Block
from ..procedures.constraints import Constrained, Constraints, Procedure, rule_of, setting_of
from ..procedures.parameters import Parameter, choices_of, parameters_of
from ..procedures.registry import RULE_TYPES, RuleType, needs_of_rule
from ..procedures.shapes import POINT_NAMES, Shape
from ..wording import _
from .library import has_catches, library_ids, library_preset
from .setting_units import shown_setting


@dataclass(frozen=True)
class Candidate:
    """`id` names the CMP in files and `name` on screen. Both are unique within a study."""

    id: str
    name: str
    colour: int
    cmp: Cmp
    procedure: Procedure


def missing_needs(case: Case, family: RuleType) -> list[str]:
    oms = case.oms.values()
    has = {
        "surveys": bool(case.monitoring.surveys),
        "estimate": all(om.estimate for om in oms),
        "temperature": all(om.environment for om in oms),
        "assessment": True,  # an OM that describes none has a standard one
        "catches": "catches" in family.needs and has_catches(case),
    }
    return [need for need in family.needs if not has.get(need)]


def own_presets(case: Case) -> dict[str, Preset]:
    """The case's own CMPs, then any procedures that the user has registered and that apply."""
    added = {
        name: Preset(procedure=name, name=family.name, origin="illustrative")
        for name, family in RULE_TYPES.items()
        if not family.is_built_in and name not in case.cmps and not missing_needs(case, family)
    }
    return case.cmps | added


def real_rule(case: Case, name: str) -> Preset | None:
    """One of the library, scaled to the case. None if the case lacks its data."""
    preset = library_preset(case, name) if name in library_ids() else None
    family = RULE_TYPES[preset.procedure] if preset else None
    return preset if family and family.is_built_in and not missing_needs(case, family) else None


def presets_of(case: Case) -> dict[str, Preset]:
    """Those, and then the real rules that the case's data allow."""
    own = own_presets(case)
    return own | {
        name: preset for name in library_ids() if name not in own and (preset := real_rule(case, name))
    }


def preset_of(case: Case, name: str) -> Preset:
    if preset := case.cmps.get(name) or own_presets(case).get(name) or real_rule(case, name):
        return preset
    if name in library_ids():
        raise InputError(
            _(
                "{case} lacks the surveys, past catches or reference points that {rule} needs.",
                case=case.id,
                rule=name,
            )
        )
    raise unknown(f"CMP for {case.id}:", name, presets_of(case))


def _family_of(case: Case, preset: Preset) -> RuleType:
    if preset.procedure not in RULE_TYPES:
        raise unknown("procedure", preset.procedure, RULE_TYPES)
    family = RULE_TYPES[preset.procedure]
    # With too few catches on record a rule holds its TAC until it has them, and says so.
    if missing := [need for need in missing_needs(case, family) if need != "catches"]:
        raise InputError(
            f"Procedure {preset.procedure} needs {' and '.join(missing)}, which {case.id} lacks."
        )
    return family


def fits_within(span: tuple[float, float], parameter: Parameter) -> bool:
    return max(span[0], parameter.low) < min(span[1], parameter.high)


def own_parameters(case: Case, preset: str, settings: Collection[str] = ()) -> dict[str, Parameter]:
    """Those of the rule itself, without the constraints. One that is seldom used is left out unless it is set."""
    found = preset_of(case, preset)
    rule = _family_of(case, found).rule
    own = parameters_of(rule).keys() - (set(getattr(rule, "seldom", ())) - {*found.settings, *settings})
    return {name: entry for name, entry in parameters_in(case, preset).items() if name in own}


def constraint_parameters(case: Case, preset: str) -> dict[str, Parameter]:
    """The constraints that this CMP can take."""
    own = parameters_of(_family_of(case, preset_of(case, preset)).rule)
    return {name: entry for name, entry in parameters_in(case, preset).items() if name not in own}


def tuning_parameter(case: Case, preset: str) -> Parameter | None:
    """The one that most directly trades catch against safety: as the rule declares, or else its first."""
    own = own_parameters(case, preset)
    declared = getattr(_family_of(case, preset_of(case, preset)).rule, "tuning", "")
    return own.get(declared) or next(iter(own.values()), None)


def is_reference_rule(case: Case, cmp: Cmp) -> bool:
    return _family_of(case, preset_of(case, cmp.preset)).is_reference_rule


def is_blind_to_surveys(case: Case, cmp: Cmp) -> bool:
    """Whether it goes by other data, such as an estimate of biomass, which a change to the surveys leaves alone."""
    needs = _family_of(case, preset_of(case, cmp.preset)).needs
    return bool(needs) and "surveys" not in needs


def _choices(name: str, preset: Preset, rule: type) -> dict[str, str]:
    options = choices_of(rule)
    for key, word in preset.choices.items():
        if key not in options:
            raise unknown(f"choice of CMP {name}:", key, options)
        if word not in options[key]:
            raise unknown(f"{key} of CMP {name}:", word, options[key])
    return preset.choices


def _require_order(name: str, preset: Preset, values: Mapping[str, Any]) -> None:
    """One of a preset's points moved past the next would turn its slope round. An added one may go anywhere."""
    numbered = sorted(enumerate(preset.points, 1), key=lambda each: each[1][0])
    places = [f"x{count}" for count, _point in numbered if values.get(f"x{count}") is not None]
    for left, right in pairwise(places):
        if values[left] > values[right]:
            raise InputError(
                _(
                    "CMP {rule}: {left} must not be above {right}.",
                    rule=name,
                    left=f"{left} ({numeral(values[left], 'g')})",
                    right=f"{right} ({numeral(values[right], 'g')})",
                )
            )


def _rule_with(
    name: str, preset: Preset, rule: type, declared: Mapping[str, Parameter], values: Mapping[str, object]
) -> Any:
    checked = {key: declared[key].check(value) for key, value in values.items() if key in parameters_of(rule)}
    choices = _choices(name, preset, rule)
    _require_order(name, preset, checked)
    try:
        return rule(**checked, **choices)
    except InputError as error:
        if not issubclass(rule, Block):
            raise
        raise InputError(f"CMP {name}: {error}") from None


@lru_cache(maxsize=512)
def _parameters(case: Case, name: str, preset: Preset, rule: type) -> dict[str, Parameter]:
    shared = parameters_of(Constraints)
    msy = reference_levels(case.om(case.default_oms[0]), case.monitoring)["msy"]
    tac_span = case.spans.get("catch", (0, 0))
    low, high = tac_span if fits_within(tac_span, shared["max_tac"]) else (0, float(f"{2 * msy:.2g}"))
    spans = {
        "min_tac": (low, high),
        "max_tac": (low, high),
        "max_step": (0, high / 4),
        "min_step": (0, high / 20),
    }
    if "estimate" in needs_of_rule(rule):
        spans["waived_below"] = (
            0,
            float(f"{reference_levels(case.om(case.default_oms[0]), case.monitoring)['bmsy']:.2g}"),
        )
    shared |= {key: replace(shared[key], span=span) for key, span in spans.items()}
    taken = {field.name for field in fields(rule)}
    if not issubclass(rule, Block):
        # A setting goes to every CMP that has it, so giving these to older rules would change what old studies do.
        taken |= {"delta_up", "delta_down"}
    declared = parameters_of(rule) | {key: entry for key, entry in shared.items() if key not in taken}
    if issubclass(rule, Block):
        declared |= _rule_with(name, preset, rule, declared, preset.settings).fitted_parameters(declared)
    for key, span in case.spans.items():
        if key in declared and fits_within(span, declared[key]):
            declared[key] = replace(declared[key], span=span)
    return declared


def parameters_in(case: Case, preset: str) -> dict[str, Parameter]:
    """A rule's parameters, then the constraints. The case sets the span of those whose scale is the stock's."""
    found = preset_of(case, preset)
    return dict(_parameters(case, preset, found, _family_of(case, found).rule))


def parameter_in(case: Case, preset: str, name: str) -> Parameter:
    parameters = parameters_in(case, preset)
    if name not in parameters:
        raise unknown(f"parameter of CMP {preset}:", name, parameters)
    return parameters[name]


def build_procedure(case: Case, name: str, settings: Mapping[str, object]) -> Procedure:
    preset = preset_of(case, name)
    parameters = parameters_in(case, name)
    values = {**preset.settings, **settings}
    if strangers := values.keys() - parameters.keys():
        raise unknown(f"parameter of CMP {name}:", min(strangers), parameters)
    checked: dict[str, Any] = {key: parameters[key].check(value) for key, value in values.items()}
    rule_class = _family_of(case, preset).rule
    own = parameters_of(rule_class)
    rule = _rule_with(name, preset, rule_class, parameters, values)
    constraints = Constraints(**{key: value for key, value in checked.items() if key not in own})
    if constraints == Constraints():
        return rule
    procedure = Constrained(rule, constraints, case.timeline.first_advice_year)
    floor, cap = constraints.min_tac, setting_of(procedure, "max_tac")
    if floor is not None and isinstance(cap, int | float) and floor > cap:
        raise InputError(
            _(
                "The floor, min_tac ({floor}), must not be above the cap, max_tac ({cap}).",
                floor=numeral(floor, ",g"),
                cap=numeral(cap, ",g"),
            )
        )
    return procedure


def describe(case: Case, cmp: Cmp) -> str:
    """The preset's name, followed by whatever differs from it."""
    standard, parameters = build_procedure(case, cmp.preset, {}), parameters_in(case, cmp.preset)
    changed = {key: value for key, value in cmp.settings.items() if value != setting_of(standard, key)}
    rule = rule_of(standard)
    points = changed.keys() & set(POINT_NAMES) if isinstance(rule, Shape) else set()
    changes = [
        f"{parameters[key].symbol} {_('off') if value is None else shown_setting(case, rule, parameters[key], value)}"
        for key, value in changed.items()
        if key not in points or len(points) == 1
    ]
    changes += [_("reshaped")] if len(points) > 1 else []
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
