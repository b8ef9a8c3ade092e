"""A study as the query of a URL. docs/formats.md lists the keys of format 1.

A key that cannot be used is reported and skipped, so one slip in a link costs only that setting.
"""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qsl, urlencode

from .. import limits
from ..errors import InputError, shorten, unknown
from ..model.case import Case
from ..model.operating_model import Change
from ..model.study import AddedCriterion, Cmp, Study
from ..procedures.parameters import OFF
from ..study.candidates import build_procedure, parameter_in, preset_of
from ..study.plan import Plan

FORMAT = "1"
SLIDERS = 0  # the slot, and so the colour, of the CMP in the sliders
_CRITERION_FIELDS = ("variable", "first_year", "last_year", "side", "threshold", "level", "probability")
_CHANGE_FIELDS = ("target", "factor", "first_year", "last_year", "surveys")
# In the order they are applied: each may rely on those before it.
_KINDS = (
    *("years", "replicates", "seed", "off", "newom", "omname", "om", "cmp", "set", "pin", "name", "edit"),
    *("weight", "role", "criterion", "limit", "primary"),
)
_MAX_KEYS = 400


@dataclass(frozen=True)
class Link:
    """`keys` is the query as it was given; `problems` says what in it was ignored."""

    plan: Plan
    sliders: Cmp
    pins: dict[int, Cmp]
    editing: int | None
    keys: dict[str, str]
    problems: tuple[str, ...]


@dataclass
class _Draft:
    study: dict[str, Any] = field(default_factory=dict)
    cmps: dict[int, dict[str, Any]] = field(default_factory=dict)
    added_oms: dict[str, dict[str, Any]] = field(default_factory=dict)
    editing: int | None = None


def parse_query(query: str) -> dict[str, str]:
    limits.require_at_most(
        "The link's length", len(query), limits.MAX_LINK_LENGTH, "Save a study file instead."
    )
    keys = dict(parse_qsl(query.lstrip("?")))
    limits.require_at_most("The number of settings in the link", len(keys), _MAX_KEYS)
    return keys


def format_query(keys: Mapping[str, str]) -> str:
    return "?" + urlencode(keys, safe=",;:~") if keys else ""


def read_link(case: Case, keys: Mapping[str, str]) -> Link:
    problems = []
    if keys.get("v", FORMAT) != FORMAT:
        problems.append(f"v: this release reads links of format {FORMAT}, not {shorten(keys['v'])}.")
    for key in keys:
        if key.partition(".")[0] not in (*_KINDS, "v", "case", "view", "form"):
            problems.append(str(unknown("setting", key, ("case", *_KINDS))))
    steps = sorted(_steps(keys), key=lambda step: _KINDS.index(step[0].partition(".")[0]))
    blank = _Draft(cmps={SLIDERS: {"preset": case.default_cmp}})
    try:
        draft = deepcopy(blank)
        for key, value in steps:
            _apply(case, draft, key, value)
        return _finish(case, draft, keys, problems)
    except InputError:
        draft, failures = _keep_what_works(case, blank, steps)
        return _finish(case, draft, keys, problems + failures)


def _steps(keys: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """Splits the keys that hold lists, so that one bad item does not cost the others."""
    for key, value in keys.items():
        if key in ("om", "off"):
            yield from ((key, item.strip()) for item in value.split(",")[:50] if item.strip())
        elif key.startswith("pin."):
            yield from ((key, part) for part in value.split("~")[:20])
        elif key.partition(".")[0] in _KINDS:
            yield key, value


def _keep_what_works(case: Case, draft: _Draft, steps: list[tuple[str, str]]) -> tuple[_Draft, list[str]]:
    # Twice, because some settings are only allowed together, such as raising both ends of a range.
    for _ in range(2):
        failures: dict[tuple[str, str], str] = {}
        for key, value in steps:
            trial = deepcopy(draft)
            try:
                _apply(case, trial, key, value)
                _finish(case, trial, {}, [])
                draft = trial
            except InputError as error:
                failures[key, value] = str(error) if str(error).startswith(key) else f"{key}: {error}"
        steps = list(failures)
    return draft, list(dict.fromkeys(failures.values()))


def _slot(text: str) -> int:
    if text not in map(str, range(1, limits.MAX_PINNED_CMPS + 1)):
        raise InputError(f"pinned CMPs are numbered 1 to {limits.MAX_PINNED_CMPS}, not {shorten(text)}.")
    return int(text)


def _fields(text: str, names: tuple[str, ...]) -> dict[str, Any]:
    values = text.split(",")
    if len(values) != len(names):
        raise InputError(f"expected {','.join(names)}, not {shorten(text)}.")
    return {name: value for name, value in zip(names, values, strict=True) if value}


def _existing(entries: Mapping[Any, dict[str, Any]], key: Any, what: str) -> dict[str, Any]:
    if key not in entries:
        raise InputError(f"there is no {what} {shorten(key)}.")
    return entries[key]


def _apply(case: Case, draft: _Draft, key: str, value: str) -> None:
    kind, _, target = key.partition(".")
    study = draft.study

    def set_parameter(cmp: dict[str, Any], name: str, text: str) -> None:
        cmp.setdefault("settings", {})[name] = parameter_in(case, cmp["preset"], name).check(text)

    match kind, bool(target):
        case "years" | "replicates" | "seed", False:
            study[kind] = value.strip()
        case "om" | "off", False:
            study.setdefault({"om": "oms", "off": "noise_off"}[kind], []).append(value)
        case "cmp", False:
            preset_of(case, value)
            draft.cmps[SLIDERS]["preset"] = value
        case "set", True:
            set_parameter(draft.cmps[SLIDERS], target, value)
        case "pin", True if ":" in value:
            set_parameter(_existing(draft.cmps, _slot(target), "pinned CMP"), *value.split(":", 1))
        case "pin", True:
            preset_of(case, value)
            draft.cmps[_slot(target)] = {"preset": value}
        case "name", _:
            _existing(draft.cmps, _slot(target) if target else SLIDERS, "pinned CMP")["name"] = value.strip()
        case "edit", False:
            _existing(draft.cmps, _slot(value), "pinned CMP")
            draft.editing = _slot(value)
        case "weight" | "role", True:
            study.setdefault(f"{kind}s", {})[target] = value
        case "limit" | "primary", True:
            study.setdefault("criteria", {}).setdefault(target, {})[kind] = value
        case "criterion", True:
            study.setdefault("added_criteria", []).append({"id": target} | _fields(value, _CRITERION_FIELDS))
        case "newom", True:
            parent, *texts = value.split(";")
            changes = [_fields(text, _CHANGE_FIELDS) for text in texts]
            changes = [c | {"surveys": c["surveys"].split("~") if "surveys" in c else ()} for c in changes]
            draft.added_oms[target] = {"id": target, "parent": parent, "changes": changes}
        case "omname", True:
            _existing(draft.added_oms, target, "added OM")["name"] = value.strip()
        case _:
            raise InputError("there is no such setting.")


def _finish(case: Case, draft: _Draft, keys: Mapping[str, str], problems: list[str]) -> Link:
    pins = {slot: Cmp.parse(cmp | {"colour": slot}) for slot, cmp in sorted(draft.cmps.items())}
    sliders = pins.pop(SLIDERS)
    procedures = [build_procedure(case, cmp.preset, cmp.settings) for cmp in (sliders, *pins.values())]
    if draft.editing:
        sliders = sliders.replace(colour=draft.editing)
        shown = pins | {draft.editing: sliders}
    else:
        # Straight after pinning, the sliders hold a copy of the pin. One line is enough for both.
        shown = pins if procedures[0] in procedures[1:] else {SLIDERS: sliders} | pins
    study = Study.parse(
        draft.study | {"cmps": list(shown.values()), "added_oms": list(draft.added_oms.values())}
    )
    plan = Plan(case, study)
    advice = "Larger studies run from the command line."
    limits.require_at_most("replicates", plan.replicates, limits.BROWSER_REPLICATES, advice)
    run_size = plan.replicates * len(plan.timeline.years)
    limits.require_at_most("replicates × years", run_size, limits.BROWSER_RUN_SIZE, advice)
    limits.require_at_most("replicates × years × OMs × CMPs", plan.size, limits.BROWSER_STUDY_SIZE, advice)
    return Link(plan, sliders, pins, draft.editing, dict(keys), tuple(problems))


def _text(value: object) -> str:
    return OFF if value is None else repr(value).removesuffix(".0")


def _joined(description: Any, names: tuple[str, ...]) -> str:
    return ",".join(_field_text(getattr(description, name)) for name in names)


def _field_text(value: Any) -> str:
    if isinstance(value, tuple):
        return "~".join(value)
    return _text(value) if isinstance(value, float) else "" if value is None else str(value)


def criterion_text(criterion: AddedCriterion) -> str:
    return _joined(criterion, _CRITERION_FIELDS)


def om_text(parent: str, changes: tuple[Change, ...]) -> str:
    return ";".join([parent, *(_joined(change, _CHANGE_FIELDS) for change in changes)])


def slider_keys(cmp: Cmp) -> dict[str, str]:
    return {"cmp": cmp.preset} | {f"set.{name}": _text(value) for name, value in cmp.settings.items()}


def study_keys(case_id: str, study: Study) -> dict[str, str]:
    """The query that reads back as `study`."""
    keys = {"case": case_id, "om": ",".join(study.oms), "off": ",".join(study.noise_off)}
    keys |= {name: _field_text(getattr(study, name)) for name in ("replicates", "years", "seed")}
    free_slots = [slot for slot in range(limits.MAX_CMPS) if slot not in {cmp.colour for cmp in study.cmps}]
    slots: dict[int, Cmp] = {}
    for cmp in study.cmps:
        slots[free_slots.pop(0) if cmp.colour is None or cmp.colour in slots else cmp.colour] = cmp
    if slots:
        keys |= slider_keys(slots.get(SLIDERS, study.cmps[0]))
    for slot, cmp in slots.items():
        keys["name" if slot == SLIDERS else f"name.{slot}"] = cmp.name
        if slot != SLIDERS:
            keys[f"pin.{slot}"] = "~".join(
                [cmp.preset, *(f"{k}:{_text(v)}" for k, v in cmp.settings.items())]
            )
    keys |= {f"weight.{om}": _text(weight) for om, weight in study.weights.items()}
    keys |= {f"role.{om}": role for om, role in study.roles.items()}
    for name, edit in study.criteria.items():
        keys |= {
            f"limit.{name}": _field_text(edit.limit),
            f"primary.{name}": _field_text(edit.primary).lower(),
        }
    keys |= {f"criterion.{added.id}": criterion_text(added) for added in study.added_criteria}
    for om in study.added_oms:
        keys |= {f"newom.{om.id}": om_text(om.parent, om.changes), f"omname.{om.id}": om.name}
    return {key: value for key, value in keys.items() if value}
