"""Converts an operating model's fleets from and to the keys that case files use.

A case file has no `fleets`. It describes the fleet under the TAC within `stock`, and lists the fleets with a fixed
F as `other_fleets`. No other module knows this.
"""

from collections.abc import Callable, Mapping
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from .fleet import Fleet
from .messages import line_error

FLEET_FIELDS = {
    "catch_weight": "catch_weight",
    "selectivity": "selectivity",
    "landed": "landed",
    "fleets": "catch_parts",
    "max_f": "max_f",
}
"""For each key under `stock` that describes the fleet under the TAC, the field of Fleet that holds it."""
_STORED_KEYS = {field: key for key, field in FLEET_FIELDS.items()}
# A stored study identifies its case by a hash of these keys, so their order must not change.
_STOCK_ORDER = (
    "first_age numbers natural_mortality maturity fecundity weight catch_weight selectivity exploitable_ages "
    "fbar_ages fbar_weighted mean_age_ages f_before_spawning m_before_spawning plus_group landed fleets max_f"
)
_POSITIONS = {key: position for position, key in enumerate(_STOCK_ORDER.split())}


def validate_stored(data: Any, validate: Callable[[Any], Any]) -> Any:
    """Validate an OM that may have the keys of a case file. An error names the keys that were given."""
    if not isinstance(data, Mapping):
        return validate(data)
    data = _with_pending(data)  # TEMPORARY
    if "fleets" in data and "other_fleets" not in data:
        return validate(data)
    converted = dict(data)
    if "fleets" in data:
        under_tac = [fleet for fleet in data["fleets"] if not isinstance(fleet, Fleet) or fleet.is_under_tac]
    elif isinstance(stock := data.get("stock"), Mapping):
        under_tac = [{FLEET_FIELDS[key]: value for key, value in stock.items() if key in FLEET_FIELDS}]
        converted["stock"] = {key: value for key, value in stock.items() if key not in FLEET_FIELDS}
    else:
        return validate(data)
    converted["fleets"] = under_tac + _fixed_f_fleets(converted.pop("other_fleets", ()))
    try:
        return validate(converted)
    except ValidationError as error:
        problems = [line_error(_at_stored_key(problem, "fleets" not in data)) for problem in error.errors()]
        raise ValidationError.from_exception_data(error.title, problems) from None


def _with_pending(data: Any) -> Any:  # TEMPORARY
    pending = getattr(data.get("stock"), "__dict__", {}).get("_pending")
    if not pending:
        return data
    first, *others = data.get("fleets") or [None]
    return {**data, "fleets": [first.replace(**pending) if first else pending, *others]}


def _fixed_f_fleets(entries: Any) -> list[Any]:
    if not isinstance(entries, list | tuple):
        raise ValueError("other_fleets: give a list, in [ ], or repeat the heading in double brackets, [[ ]]")
    for number, entry in enumerate(entries, 1):
        if isinstance(entry, Mapping | Fleet) and dict(entry).get("f") is None:
            raise ValueError(f"other_fleets (entry {number}).f: this key is needed")
    return list(entries)


def _at_stored_key(problem: ErrorDetails, is_within_stock: bool) -> ErrorDetails:
    """Return an error about a fleet, located at the key that a case file has for it."""
    match problem["loc"]:
        case ("fleets", 0, *path) if is_within_stock:
            path[:1] = [_STORED_KEYS.get(str(field), field) for field in path[:1]]
            message = problem["msg"].replace("catch_parts", _STORED_KEYS["catch_parts"])
            return problem | {"loc": ("stock", *path), "msg": message}
        case ("fleets", int(index), *path) if index:
            return problem | {"loc": ("other_fleets", index - 1, *path)}
    return problem


def to_stored(dump: dict[str, Any], exclude_defaults: bool) -> dict[str, Any]:
    """Return the dump of an OM, with its fleets under the keys of a case file."""
    if "fleets" not in dump:
        return dump
    under_tac, *others = dump["fleets"]
    stored = {("other_fleets" if key == "fleets" else key): value for key, value in dump.items()}
    stored["other_fleets"] = type(dump["fleets"])(_stored_other_fleet(fleet) for fleet in others)
    if exclude_defaults and not others:
        del stored["other_fleets"]
    stock = dump.get("stock", {}) | {
        key: under_tac[field] for key, field in FLEET_FIELDS.items() if field in under_tac
    }
    stored["stock"] = dict(sorted(stock.items(), key=lambda item: _POSITIONS.get(item[0], len(_POSITIONS))))
    return stored


def _stored_other_fleet(fleet: dict[str, Any]) -> dict[str, Any]:
    rows = fleet["selectivity"]
    stored = {"f": fleet["f"], "selectivity": rows[0] if len(rows) == 1 else rows}
    return stored | ({"catch_weight": fleet["catch_weight"]} if fleet.get("catch_weight") else {})
