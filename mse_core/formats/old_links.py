"""Converts a link of format 1 to today's format.

Format 1 had numbered "pins" (saved CMPs), and one more CMP in the sliders.
"""

from collections.abc import Mapping
from contextlib import suppress

from ..errors import InputError
from ..model.case import Case
from ..study.candidates import build_procedure, presets_of

VIEW_KINDS = ("case", "lang", "view", "form")  # the keys that are not part of a study
_CMP_KINDS = ("cmp", "set", "pin", "name", "edit")
_Pin = tuple[str, dict[str, str]]  # a preset, and its settings


def is_format_1(keys: Mapping[str, str]) -> bool:
    """Return whether the link has v=1, or has no v but sets part of a study."""
    sets_a_study = any(key.partition(".")[0] not in VIEW_KINDS for key in keys)
    return keys.get("v") == "1" or ("v" not in keys and sets_a_study)


def _read_pin(text: str) -> _Pin:
    preset, *settings = text.split("~")[:20]
    return preset, {name: value for name, _, value in (setting.partition(":") for setting in settings)}


def _slot_of_equal_pin(case: Case, cmp: _Pin, pins: Mapping[str, _Pin]) -> str:
    for slot, pin in pins.items():
        with suppress(InputError):
            if build_procedure(case, *pin) == build_procedure(case, *cmp):
                return slot
    return ""


def from_format_1(case: Case, keys: Mapping[str, str]) -> dict[str, str]:
    """Return the keys of the same study in format 2. Bad values are kept, so that `read_link` reports them."""
    new = {key: value for key, value in keys.items() if key.partition(".")[0] not in _CMP_KINDS}
    cmps = {key[4:]: _read_pin(text) for key, text in keys.items() if key.startswith("pin.")}
    names = {key[5:]: name for key, name in keys.items() if key.startswith("name.")}
    preset = keys.get("cmp", case.default_cmp)
    if preset not in presets_of(case):
        new["cmp"] = preset
        preset = case.default_cmp
    sliders = preset, {key[4:]: value for key, value in keys.items() if key.startswith("set.")}

    # The CMP in the sliders replaces the pin that is being edited. Otherwise it is added, unless it equals a pin.
    edited = keys.get("edit", "")
    if edited in cmps:
        if not _slot_of_equal_pin(case, sliders, {edited: cmps[edited]}):
            cmps["0"] = cmps[edited]  # the pin as it was saved
            names["0"] = names.get(edited, "")
        cmps[edited] = sliders
        names[edited] = keys.get("name", "")
    elif not (edited := _slot_of_equal_pin(case, sliders, cmps)):
        edited = "0"
        cmps[edited] = sliders
        names[edited] = keys.get("name", "")
    slots = sorted(cmps, key=lambda slot: slot.zfill(3))
    new |= {
        "v": "2",
        "om": keys.get("om", ",".join(case.default_oms)),
        "rules": ",".join(slots),
        "edit": edited,
    }
    for slot in slots:
        new[f"rule.{slot}"] = cmps[slot][0]
        new |= {f"set.{slot}.{name}": value for name, value in cmps[slot][1].items()}
    return new | {f"name.{slot}": name for slot, name in names.items() if name}
