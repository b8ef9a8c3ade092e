"""Decides which table plays each role, and says what is lacking."""

from collections.abc import Mapping

from ...errors import InputError, shorten, unknown
from ..grid import listed
from ..input_options import NONE, TableOptions
from .remarks import Remarks
from .roles import ALL_ROLE_NAMES, REQUIRED, ROLE_NAMES, SERIES_ROLES, SURVEY, stem
from .table_index import Item, Items, has_table_ending

_REMEDIES = {
    "numbers": "natage.csv",
    "fishing_mortality": "fatage.csv",
    "catch_numbers": "catage.csv",
    "weight": "wstock.csv",
    "maturity": "maturity.csv, or give it by age",
    "natural_mortality": "natmort.csv, or give it as one value or by age",
}
_INPUTS = ("catch_numbers", "landings_numbers", "catch_weight", *REQUIRED[2:])


def best_for(items: Items, role: str) -> list[Item]:
    """The tables with the best claim to a role."""
    matching = [item for item in items.values() if item.role == role and not item.is_hidden]
    return [item for item in matching if item.rank[:2] == min(each.rank[:2] for each in matching)]


def item_named(items: Items, name: str) -> Item:
    """The table that the user asks for."""
    if name not in items:
        raise unknown("table", name, items)
    return items[name]


def is_typed_in(options: TableOptions, role: str) -> bool:
    """Whether the user has given the values, so that no table is needed."""
    return getattr(options, role, None) not in (None, ())


def choose_tables(items: Items, options: TableOptions, remarks: Remarks) -> dict[str, Item]:
    """One table for each role that has any, but for the series, which may be spread over several."""
    if strangers := options.use.keys() - ALL_ROLE_NAMES.keys():
        raise unknown("role", min(strangers), ALL_ROLE_NAMES)
    asked_for = {role: item_named(items, name) for role, name in options.use.items() if name != NONE}
    chosen = {}
    for role, title in ALL_ROLE_NAMES.items():
        if role in SERIES_ROLES or is_typed_in(options, role):
            continue
        if role in asked_for:
            chosen[role] = asked_for[role]
        elif role not in options.use and (best := best_for(items, role)):
            best = _of_the_same_stock(best, chosen.get("numbers"))
            first, *rivals = (item for item in best if item.rank == min(each.rank for each in best))
            rival = next((each for each in rivals if _differ(first, each)), None)
            doubt = (
                rival
                and f"{title}: both {first.name} and {rival.name} could be it. Choose one (--use {role}=FILE)."
            )
            if doubt and role not in ROLE_NAMES:
                remarks.warnings.append(f"{doubt} Neither is used.")
                continue
            if doubt:
                remarks.faults.append(doubt)
            chosen[role] = first
    return chosen


def _of_the_same_stock(rivals: list[Item], numbers: Item | None) -> list[Item]:
    """Of several FLStocks' slots, those of the one that gave the numbers at age."""
    file, is_slot, _ = numbers.name.rpartition(", slot ") if numbers else ("", "", "")
    return [item for item in rivals if is_slot and item.name.startswith(file + is_slot)] or rivals


def _differ(one: Item, other: Item) -> bool:
    try:
        return not one.table().values.equals(other.table().values)
    except InputError:
        return True


def choose_surveys(items: Items, options: TableOptions, timings: Mapping[str, object]) -> list[Item]:
    """The user's, or those in the best folder. A table that surveytime.csv names is one, whatever it is called."""
    if options.surveys is not None:
        return [item_named(items, name) for name in options.surveys if name != NONE]
    visible = (
        item for item in items.values() if not item.is_hidden and item.name not in options.use.values()
    )
    found = [item for item in visible if item.role == SURVEY or stem(item.name) in timings]
    return [item for item in found if item.rank[0] == min(each.rank[0] for each in found)]


def hidden_sheets(items: Items, options: TableOptions) -> list[str]:
    """A warning of those that would have been used."""
    asked_for = {*options.use.values(), *(options.surveys or ())}
    names = [
        shorten(name)
        for name, item in items.items()
        if item.is_hidden and item.role and item.role not in options.use and name not in asked_for
    ]
    return [f"Hidden sheets are not read unless they are chosen: {listed(names)}."] if names else []


def are_inputs_alone(missing: list[str], chosen: Mapping[str, Item]) -> bool:
    return set(REQUIRED[:2]) <= set(missing) and bool(chosen.keys() & set(_INPUTS))


def what_is_lacking(missing: list[str], items: Items, chosen: Mapping[str, Item]) -> list[str]:
    """Sentences that name the `missing` roles, and the files that may hold them."""
    lacks = "; ".join(
        f"{ROLE_NAMES[role].lower().replace('f at', 'F at')} (add {_REMEDIES[role]})" for role in missing
    )
    sentences = [f"The files lack {lacks}."]
    if are_inputs_alone(missing, chosen):
        sentences.append(
            "N and F are an assessment's results. These files are its inputs, which can be fitted."
        )
    strangers = [item for item in items.values() if item.role is None and not item.is_hidden]
    if names := [
        item.name for item in strangers if not item.fault and (has_table_ending(item.name) or not chosen)
    ]:
        sentences.append(f"These were not recognised by name or content: {listed(names)}.")
    # A file of unknown purpose that cannot be read may be the very one.
    return sentences + [item.fault for item in strangers if item.fault][:2]
