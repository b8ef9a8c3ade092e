"""Turns a study's CMPs into procedures that are ready to run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ..errors import InputError, unknown
from ..model.case import Case, Preset
from ..model.study import Cmp
from ..procedures.parameters import OFF, Parameter, parameters_of
from ..procedures.registry import FAMILIES, Family, Procedure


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


def parameters_in(case: Case, preset: str) -> dict[str, Parameter]:
    """A CMP's parameters. The case narrows the span of those whose scale is the stock's size."""
    declared = parameters_of(_family_of(case, preset_of(case, preset)).rule)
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
    return _family_of(case, preset).rule(
        **{key: parameters[key].check(value) for key, value in values.items()}
    )


def describe(case: Case, cmp: Cmp) -> str:
    """The preset's name, followed by whatever differs from it."""
    standard, parameters = build_procedure(case, cmp.preset, {}), parameters_in(case, cmp.preset)
    changes = [
        f"{parameters[key].symbol} {OFF if value is None else format(value, ',.6g')}"
        for key, value in cmp.settings.items()
        if value != getattr(standard, key)
    ]
    name = preset_of(case, cmp.preset).name
    return f"{name}, {', '.join(changes)}" if changes else name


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
