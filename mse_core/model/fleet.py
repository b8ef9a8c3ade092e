"""A fishing fleet, and its conversion from and to the keys that case files use.

A case file has no `fleets`. It describes the fleet under the TAC within `stock`, and lists the fleets with a fixed
F as `other_fleets`. Only this module converts between the two forms.
"""

from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from ..arrays import Array
from .base import FrozenModel, Id, Name, Share, SharesAtAge, YearlyAtAge
from .messages import line_error


class CatchPart(FrozenModel):
    """A part of a fleet's catch that is reported separately. `share` is of the catch in weight at each age."""

    name: Name
    share: SharesAtAge


def fleet_variable(part: str) -> str:
    """Return the name of the variable that records one part of the catch."""
    return f"catch_by_{part}"


class Fleet(FrozenModel):
    """A fleet, which either takes a share of the TAC or fishes at a fixed F.

    Values at age are sequences, numpy arrays or Series, from the youngest age to the oldest.

    Parameters
    ----------
    selectivity : array_like, shape (age,) or (year, age)
        F at each age is this times the fleet's F. If there are several rows, oldest first, each
        simulated year takes one of them at random.
    f : float, optional
        A fixed F, per year. The fleet then fishes outside the TAC, and its catch is reported as `other_catch`.
    tac_share : float, optional
        The fleet's share of the TAC. The default is all of it, unless `f` is given. For now an operating model
        has exactly one fleet under the TAC.
    catch_weight : array_like, shape (age,) or (year, age), optional
        The weight of a fish in the catch, with as many rows as the stock's `weight`. The default is the stock's
        weight. For a fleet with a fixed F, the default is the catch weight of the fleet under the TAC.
    landed : array_like, shape (age,), optional
        The share of the catch in weight that is landed. The rest is discarded dead, and counts against the TAC.
    catch_parts : dict, optional
        Parts of the catch to report as `catch_by_ID`. Each has a `name`, and a `share` of the catch at each age.
    max_f : float, default 3
        The largest F, per year, that the fleet uses to take its share of the TAC.

    Examples
    --------
    >>> bycatch = Fleet(f=0.05, selectivity=[1, 0.5, 0.1, 0])
    >>> om = om.replace(fleets=[*om.fleets, bycatch])
    """

    f: float | None = Field(default=None, ge=0, le=5)
    tac_share: Share | None = None
    selectivity: YearlyAtAge
    catch_weight: YearlyAtAge | None = None
    landed: SharesAtAge = ()
    catch_parts: dict[Id, CatchPart] = {}
    max_f: float = Field(default=3, gt=0, le=20)

    @property
    def is_under_tac(self) -> bool:
        return self.f is None

    def reported_shares(self) -> dict[str, Array]:
        """Return each reported part of the catch, by variable, as a share of the catch in weight at each age."""
        parts = {fleet_variable(name): np.array(part.share) for name, part in self.catch_parts.items()}
        if self.landed:
            return {"landings": np.array(self.landed), "discards": 1 - np.array(self.landed), **parts}
        return parts

    @model_validator(mode="after")
    def _check_fixed_f(self) -> Self:
        for name in ("tac_share", "landed", "catch_parts", "max_f"):
            if not self.is_under_tac and getattr(self, name) != Fleet.model_fields[name].default:
                raise ValueError(f"{name} is only for a fleet under the TAC, and this one has a fixed f")
        return self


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
    converted = dict(data)
    if "other_fleets" in data and isinstance(data.get("fleets"), list | tuple):
        under_tac = [fleet for fleet in data["fleets"] if not isinstance(fleet, Fleet) or fleet.is_under_tac]
    elif "fleets" not in data and isinstance(stock := data.get("stock"), Mapping):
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


def to_stored(dump: dict[str, Any], omit_empty: bool) -> dict[str, Any]:
    """Return the dump of an OM, with its fleets under the keys of a case file."""
    if "fleets" not in dump:
        return dump
    under_tac, *others = dump["fleets"]
    stored = {("other_fleets" if key == "fleets" else key): value for key, value in dump.items()}
    stored["other_fleets"] = type(dump["fleets"])(_stored_other_fleet(fleet) for fleet in others)
    if omit_empty and not others:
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
