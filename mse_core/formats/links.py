"""Reads and writes a study as the query of a URL. docs/formats.md lists the keys.

A key that cannot be used is reported and skipped, and the other keys still apply.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl, urlencode

from .. import limits
from ..diagnostics import Diagnostic, error
from ..errors import InputError, shorten, unknown
from ..languages import LANGUAGES, language_of
from ..model.base import FrozenModel
from ..model.case import Case
from ..model.changes import LAST_YEAR, Change, WhatIf
from ..model.study import AddedCriterion, Cmp, CriterionEdit, Study, require_no_rule_objects
from ..procedures.parameters import OFF
from ..study.candidates import parameter_in, preset_of, presets_of
from ..study.plan import Plan
from ..study.what_ifs import box_for, find_what_if, om_what_ifs
from ..typed_numbers import NumberBox
from ..wording import N_, _
from .old_links import VIEW_KINDS, from_format_1, is_format_1

FORMAT = "2"
_MAX_KEYS = 600
_CRITERION_FIELDS = ("variable", "first_year", "last_year", "side", "threshold", "level", "probability")
_CHANGE_FIELDS = ("target", "factor", "first_year", "last_year", "surveys")
# The field of Study that each key holds. A table has a key for each OM, such as weight.base.
_SINGLE_VALUES = ("years", "replicates", "seed", "criteria_set")
_WHAT_IF_YEARS = {"if.first_year": "what_if_first_year", "if.last_year": "what_if_last_year"}
_LISTS = {"om": "oms", "off": "noise_off", "statistics": "statistics"}
_TABLES = {"weight": "weights", "role": "roles"}
# The part of each key before its first dot. Keys are applied in this order, since one may need an earlier one.
_KINDS = (
    *("rules", "rule", "set", "name", "edit", "newom", "omname", "om", "years", "replicates", "seed", "off"),
    *("weight", "role", "criteria_set", "statistics", "criterion", "limit", "primary", "advisory"),
    *("changes", "if"),
)

Setting = tuple[str, str]  # a key, and its value or one item of its list
Draft = dict[str, Any]  # the fields of a Study so far, with the CMPs by slot and the added OMs by id


@dataclass(frozen=True)
class Link:
    """A link that has been read. `keys` is its query in today's format, and `problems` lists what was skipped.

    Each CMP has a slot, which is also its colour. `editing` is the slot of the CMP that the sliders show.
    """

    plan: Plan
    editing: int
    keys: dict[str, str]
    problems: tuple[Diagnostic, ...]

    @property
    def rules(self) -> dict[int, Cmp]:
        """The CMPs by slot, without the what-ifs."""
        return _by_slot(self.plan.cmps)

    @property
    def sliders(self) -> Cmp:
        """The CMP that the sliders show, without the what-ifs."""
        return self.rules[self.editing]

    def with_rule_added(self, cmp: Cmp) -> dict[str, str | None]:
        """Return the patch that adds a CMP in a free slot, and shows it in the sliders."""
        free = [slot for slot in range(limits.MAX_CMPS) if slot not in self.rules]
        if not free:
            message = _(
                "{count} rules are shown, which is the limit. Remove one first.", count=limits.MAX_CMPS
            )
            raise InputError(message, code="too-many-cmps")
        slots = ",".join(map(str, [*self.rules, free[0]]))
        return {f"set.{free[0]}.*": None, **_cmp_keys(free[0], cmp), "rules": slots, "edit": str(free[0])}


def parse_query(query: str) -> dict[str, str]:
    advice = _("Save a study file instead.")
    limits.require_at_most(_("The link's length"), len(query), limits.MAX_LINK_LENGTH, advice)
    keys = dict(parse_qsl(query.lstrip("?")))
    limits.require_at_most(_("The number of settings in the link"), len(keys), _MAX_KEYS)
    return keys


def format_query(keys: Mapping[str, str]) -> str:
    return "?" + urlencode(keys, safe=",;:~") if keys else ""


def patched(keys: Mapping[str, str], patch: Mapping[str, str | None]) -> dict[str, str]:
    """Apply a patch as the browser does. None removes a key, and a key that ends in * removes all with its prefix."""
    prefixes = tuple(key[:-1] for key in patch if key.endswith("*"))
    kept = {key: value for key, value in keys.items() if not key.startswith(prefixes)}
    return {key: value for key, value in {**kept, **patch, "v": FORMAT}.items() if value}


def read_link(case: Case, keys: Mapping[str, str]) -> Link:
    """Read the study in a link. With no keys, it has the CMPs that the case shows, on all its OMs."""
    keys = from_format_1(case, keys) if is_format_1(keys) else dict(keys)
    problems = list(_check_keys(case, keys))
    settings = sorted(_settings(case, keys), key=lambda setting: _KINDS.index(setting[0].partition(".")[0]))
    draft: Draft = {"cmps": {}, "added_oms": {}}
    try:
        draft, plan = _with_settings(case, draft, settings)
    except InputError:
        draft, skipped = _with_valid_settings(case, draft, settings)
        plan = _plan_of(case, draft)
        problems += skipped
    return Link(plan, draft.get("edit", plan.candidates[0].colour), keys, tuple(problems))


def _check_keys(case: Case, keys: Mapping[str, str]) -> Iterator[Diagnostic]:
    """Yield a problem for each key that is not known, and for a bad format or language."""
    if keys.get("v", FORMAT) != FORMAT:
        template = N_("this release reads links of formats 1 and {last}, not {given}.")
        yield error("unknown-format", template, "v", last=FORMAT, given=shorten(keys["v"]))
    for key, value in keys.items():
        if key == "cmp" and value not in presets_of(case):
            yield unknown(f"CMP for {case.id}:", value, presets_of(case)).diagnostic.at(key)
        elif key == "lang" and not language_of(value):
            yield unknown("language", value, LANGUAGES).diagnostic.at(key)
        elif key.partition(".")[0] not in (*_KINDS, *VIEW_KINDS, "v"):
            yield unknown("setting", key, ("case", *_KINDS)).diagnostic


def _items(text: str) -> list[str]:
    return list(dict.fromkeys(item.strip() for item in text.split(",") if item.strip()))


def _settings(case: Case, keys: Mapping[str, str]) -> Iterator[Setting]:
    """Yield the link's settings, and its defaults. Lists are split, so that one bad item is skipped alone."""
    presets = list(dict.fromkeys([case.default_cmp, *case.cmps]))[: limits.MAX_CMPS]
    by_slot = {str(slot): preset for slot, preset in enumerate(presets)}
    shown = (case.default_cmp, *(case.shown_cmps or case.cmps))
    for slot in _items(keys.get("rules", "")) or [slot for slot in by_slot if by_slot[slot] in shown]:
        yield f"rule.{slot}", keys.get(f"rule.{slot}", by_slot.get(slot, ""))
    if "om" not in keys:
        # Stress tests cannot be judged without criteria.
        has_criteria = any(statistic.criterion for statistic in case.statistics)
        yield from (("om", om) for om in (case.oms if has_criteria else case.default_oms))
    lists = {*_LISTS, *(f"if.{item.key}" for item in om_what_ifs(case) if not isinstance(item, WhatIf))}
    for key, value in keys.items():
        kind = key.partition(".")[0]
        if key in lists:
            yield from ((key, item) for item in _items(value))
        elif kind in _KINDS and kind not in ("rules", "rule"):
            yield key, value


def _with_settings(case: Case, draft: Draft, settings: Sequence[Setting]) -> tuple[Draft, Plan]:
    """Return a copy of the draft with the settings applied, and its plan."""
    draft = deepcopy(draft)
    for key, value in settings:
        _apply(case, draft, key, value)
    return draft, _plan_of(case, draft)


def _with_valid_settings(case: Case, draft: Draft, settings: list[Setting]) -> tuple[Draft, list[Diagnostic]]:
    """Apply the settings one at a time. Return the draft, and a problem for each setting that was skipped."""
    # Each setting costs a whole plan, so a very long list that has a mistake is not read to its end.
    unread = dict.fromkeys(key for key, _value in settings[_MAX_KEYS:])
    too_many = [
        error("too-large", "the link has too many settings, so this one was cut.", key) for key in unread
    ]
    settings = settings[:_MAX_KEYS]
    # There are two passes, since some settings are only valid after a later one, such as both ends of a range.
    for _pass in range(2):
        skipped: dict[Setting, Diagnostic] = {}
        for key, value in settings:
            try:
                draft = _with_settings(case, draft, _with_other_coordinate((key, value), settings))[0]
            except InputError as refusal:
                located = refusal if str(refusal).startswith(key) else refusal.at(key)
                skipped[key, value] = located.diagnostic
        settings = list(skipped)
    return draft, [*dict.fromkeys(skipped.values()), *too_many]


def _with_other_coordinate(setting: Setting, settings: Sequence[Setting]) -> list[Setting]:
    """Return the setting or, if it is a coordinate of a rule's breakpoint, both coordinates."""
    if not (point := re.fullmatch(r"(set\.\d+\.)[xy](\d+)", setting[0])):
        return [setting]
    keys = (f"{point[1]}x{point[2]}", f"{point[1]}y{point[2]}")
    return [(key, value) for key, value in settings if key in keys]


def _slot(text: str) -> int:
    if text not in map(str, range(limits.MAX_CMPS)):
        message = _(
            "rules are numbered 0 to {last}, not {given}.", last=limits.MAX_CMPS - 1, given=shorten(text)
        )
        raise InputError(message, code="bad-slot")
    return int(text)


def _read_fields(text: str, names: tuple[str, ...]) -> dict[str, Any]:
    values = text.split(",")
    if len(values) != len(names):
        message = _("expected {fields}, not {given}.", fields=",".join(names), given=shorten(text))
        raise InputError(message, code="wrong-fields")
    return {name: value for name, value in zip(names, values, strict=True) if value}


def _read_changes(texts: Sequence[str]) -> list[dict[str, Any]]:
    changes = [_read_fields(text, _CHANGE_FIELDS) for text in texts]
    for change in changes:
        change["surveys"] = change["surveys"].split("~") if "surveys" in change else ()
    return changes


def _existing(entries: Mapping[Any, dict[str, Any]], key: Any, what: str) -> dict[str, Any]:
    if key not in entries:
        raise InputError(_("there is no {what} {name}.", what=what, name=shorten(key)), code="not-in-link")
    return entries[key]


def _apply(case: Case, draft: Draft, key: str, value: str) -> None:
    kind, _dot, name = key.partition(".")
    match kind, bool(name):
        case _ if key in _SINGLE_VALUES:
            draft[key] = value.strip()
        case _ if key in _LISTS:
            draft.setdefault(_LISTS[key], []).append(value)
        case _ if key in _WHAT_IF_YEARS:
            box = NumberBox(name, case.timeline.first_year, LAST_YEAR, whole=True)
            draft[_WHAT_IF_YEARS[key]] = box.read_stored(value)
        case _, True if kind in _TABLES:
            draft.setdefault(_TABLES[kind], {})[name] = value
        case "rule", True:
            slot = _slot(name)
            preset_of(case, value)
            draft["cmps"][slot] = {"preset": value, "settings": {}, "colour": slot}
        case "set", True:
            number, _dot, parameter = name.partition(".")
            cmp = _existing(draft["cmps"], _slot(number), _("rule"))
            cmp["settings"][parameter] = parameter_in(case, cmp["preset"], parameter).check(value)
        case "name", True:
            _existing(draft["cmps"], _slot(name), _("rule"))["name"] = value.strip()
        case "edit", False:
            draft["edit"] = _existing(draft["cmps"], _slot(value), _("rule"))["colour"]
        case "limit" | "primary" | "advisory", True:
            draft.setdefault("criteria", {}).setdefault(name, {})[kind] = value
        case "criterion", True:
            has_risk = value.count(",") >= len(_CRITERION_FIELDS)
            fields = _read_fields(value, (*_CRITERION_FIELDS, "risk") if has_risk else _CRITERION_FIELDS)
            draft.setdefault("added_criteria", []).append({"id": name} | fields)
        case "newom", True:
            parent, *changes = value.split(";")
            draft["added_oms"][name] = {"id": name, "parent": parent, "changes": _read_changes(changes)}
        case "omname", True:
            _existing(draft["added_oms"], name, _("added OM"))["name"] = value.strip()
        case "changes", False:
            draft["what_if"] = _read_changes(value.split(";"))
        case "if", True:
            values = draft.setdefault("what_if_values", {})
            if isinstance(what_if := find_what_if(case, name), WhatIf):
                values[name] = box_for(case, what_if).read_stored(value)
            else:
                values.setdefault(name, []).append(value)
        case _:
            raise InputError(_("there is no such setting."), code="unknown-name")


def _plan_of(case: Case, draft: Draft) -> Plan:
    fields = {name: value for name, value in draft.items() if name != "edit"}
    fields["cmps"] = list(draft["cmps"].values()) or [Cmp(preset=case.default_cmp, colour=0)]
    fields["added_oms"] = list(draft["added_oms"].values())
    plan = Plan(case, Study.parse(fields))
    advice = _("Larger studies run from the command line.")
    limits.require_at_most(_("replicates"), plan.replicates, limits.BROWSER_REPLICATES, advice)
    run_size = plan.replicates * len(plan.timeline.years)
    limits.require_at_most(_("replicates × years"), run_size, limits.BROWSER_RUN_SIZE, advice)
    limits.require_at_most(_("replicates × years × OMs × CMPs"), plan.size, limits.BROWSER_STUDY_SIZE, advice)
    return plan


def _text(value: Any, separator: str = ",") -> str:
    """Return a value as a link stores it. Numbers keep every digit, and None is empty."""
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case float():
            return repr(value).removesuffix(".0")
        case tuple():
            return separator.join(value)
    return str(value)


def _fields_text(model: FrozenModel, names: tuple[str, ...]) -> str:
    return ",".join(_text(getattr(model, name), "~") for name in names)


def criterion_text(criterion: AddedCriterion) -> str:
    """Return the value of the key criterion.ID."""
    fields = _CRITERION_FIELDS if criterion.risk == "prob2" else (*_CRITERION_FIELDS, "risk")
    return _fields_text(criterion, fields)


def _changes_text(changes: Sequence[Change]) -> str:
    return ";".join(_fields_text(change, _CHANGE_FIELDS) for change in changes)


def om_text(parent: str, changes: Sequence[Change]) -> str:
    """Return the value of the key newom.ID."""
    return f"{parent};{_changes_text(changes)}"


def _cmp_keys(slot: int, cmp: Cmp) -> dict[str, str]:
    settings = {f"set.{slot}.{name}": _text(value) or OFF for name, value in cmp.settings.items()}
    return {f"rule.{slot}": cmp.preset, f"name.{slot}": cmp.name} | settings


def _by_slot(cmps: Sequence[Cmp]) -> dict[int, Cmp]:
    """Give each CMP the slot of its colour. If it has none, or the slot is taken, it gets the first free one."""
    colours = {cmp.colour for cmp in cmps}
    free = (slot for slot in range(limits.MAX_CMPS) if slot not in colours)
    slots: dict[int, Cmp] = {}
    for cmp in cmps:
        slots[next(free) if cmp.colour is None or cmp.colour in slots else cmp.colour] = cmp
    return slots


def study_keys(case: Case, study: Study) -> dict[str, str]:
    """Return the keys of the link that holds this study."""
    require_no_rule_objects(study)
    study = study.replace(oms=study.oms or case.default_oms, cmps=study.cmps or [case.default_cmp])
    slots = _by_slot(study.cmps)
    keys: dict[str, Any] = {"v": FORMAT, "case": case.id, "rules": tuple(map(str, slots))}
    for slot, cmp in slots.items():
        keys |= _cmp_keys(slot, cmp)
    keys |= {key: getattr(study, key) for key in _SINGLE_VALUES}
    keys |= {key: getattr(study, field) for key, field in (_LISTS | _WHAT_IF_YEARS).items()}
    for kind, field in (_TABLES | {"if": "what_if_values"}).items():
        keys |= {f"{kind}.{name}": value for name, value in getattr(study, field).items()}
    for name, edit in study.criteria.items():
        keys |= {f"{kind}.{name}": getattr(edit, kind) for kind in CriterionEdit.model_fields}
    keys |= {f"criterion.{added.id}": criterion_text(added) for added in study.added_criteria}
    for om in study.added_oms:
        keys |= {f"newom.{om.id}": om_text(om.parent, om.changes), f"omname.{om.id}": om.name}
    keys["changes"] = _changes_text(study.what_if)
    return {key: text for key, value in keys.items() if (text := _text(value))}
