"""A fishing fleet: what it selects, what its fish weigh, and what it discards."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from ..arrays import Array
from .base import FrozenModel, Id, Name, Share, SharesAtAge, YearlyAtAge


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
