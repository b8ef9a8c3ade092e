"""A study: every choice that a user makes within a case."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..errors import InputError
from ..limits import MAX_CMPS, MAX_REPLICATES, MAX_YEARS
from ..wording import _
from .base import FrozenModel, Id, Level, Name, Positive, Share, Year
from .case import Case, Noise
from .changes import Change
from .operating_model import OperatingModel, Role
from .timeline import Timeline

MAX_ADDITIONS = 12
RiskKind = Literal["prob1", "prob2", "prob3"]


def _none_if_off(value: Any) -> Any:
    return None if isinstance(value, str) and value == "off" else value


def _is_rule_object(value: Any) -> bool:
    return hasattr(value, "advise") and not isinstance(value, type)


class Cmp(FrozenModel):
    """A candidate management procedure (CMP): a harvest rule, with any of its parameters changed.

    Parameters
    ----------
    preset : str
        The id of one of the case's CMPs, or of a library rule. It is not needed if `rule` is given.
    settings : dict of str to float, optional
        New values for the rule's parameters and constraints, such as ``{"gamma": 0.2, "max_tac": 18000}``.
        Amounts are in the case's unit of mass. None, or "off", switches an optional parameter off.
    name : str, optional
        The name in tables and figures. The default is the preset's name, followed by the changed settings.
    colour : int, optional
        The number of its colour in figures, from 0 to 16. The default is the first one that is free.
    rule : object, optional
        A harvest rule of your own. A study that has one cannot be saved as a file or a link.
    """

    preset: Id
    settings: dict[Id, Annotated[float | None, BeforeValidator(_none_if_off)]] = {}
    name: Name = ""
    colour: int | None = Field(default=None, ge=0, lt=MAX_CMPS)
    rule: Any = Field(default=None, exclude=True)

    @model_validator(mode="before")
    @classmethod
    def _from_id_or_rule(cls, given: Any) -> Any:
        if isinstance(given, str):
            return {"preset": given}
        fields = {"rule": given} if _is_rule_object(given) or callable(given) else given
        if not isinstance(fields, dict) or fields.get("rule") is None:
            return fields
        if not _is_rule_object(fields["rule"]):
            message = (
                "a rule must be an object that has an advise method, such as MyRule(), and not a class or a "
                "function. To choose a CMP by its id, use preset"
            )
            raise InputError(message, code="not-a-rule")
        return {"preset": "rule"} | fields

    # A rule object may hold arrays, so it is compared by its identity.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Cmp) and self.rule is other.rule and self.model_dump() == other.model_dump()

    def __hash__(self) -> int:
        return hash((self.preset, id(self.rule)))


class CriterionEdit(FrozenModel):
    """Changes to the criterion of one statistic. None leaves that part as it is."""

    limit: float | None = None
    primary: bool | None = None
    advisory: bool | None = None


class AddedCriterion(FrozenModel):
    """The chance that `variable` is on that `side` of `threshold` × `level` must be at most `probability`.

    `risk` is the mean of the yearly chances (prob1), the chance in any of the years (prob2), or the highest
    yearly chance (prob3).
    """

    id: Id
    variable: Id
    first_year: Year
    last_year: Year
    side: Literal["below", "above"] = "below"
    threshold: Positive
    level: Level | None = None
    probability: Share
    risk: RiskKind = "prob2"

    @model_validator(mode="after")
    def _check_order_of_years(self) -> Self:
        if self.first_year > self.last_year:
            raise InputError(_("first_year is after last_year"), code="years-backwards")
        return self


class AddedOm(FrozenModel):
    """A robustness test: one of the case's OMs, with changes."""

    id: Id
    name: Name = ""
    parent: Id
    changes: tuple[Change, ...] = Field(min_length=1)


def _require_id(om: Any) -> Any:
    if isinstance(om, OperatingModel):
        message = "give the id of an OM. To run an OM of your own, use case.with_om(om) or case_from_om(om)"
        raise InputError(message, code="not-an-id")
    return om


class Study(FrozenModel):
    """Every choice that a user makes within a case. Whatever is left out takes the case's default.

    A study cannot be edited. `study.replace(seed=2)` returns a changed copy. docs/formats.md has an example
    of each parameter.

    Parameters
    ----------
    oms : sequence of str, optional
        The ids of the operating models (OMs) to run.
    cmps : sequence of str, Cmp or rule object, optional
        The candidate management procedures to compare, up to 17.
    replicates : int, optional
        The number of replicates of each CMP on each OM.
    years : int, optional
        The number of years that are simulated, including those before scoring starts.
    seed : int, default 1
        The seed of the random numbers.
    noise_off : sequence of str, optional
        Sources of random variation to switch off, such as "recruitment" or "survey".
    weights : dict of str to float, optional
        The relative weight of each OM in the reference set. The default is 1.
    roles : dict of str to {"reference", "robustness"}, optional
        New roles for OMs.
    statistics : sequence of str, optional
        Standard statistics to report as well as the case's.
    criteria_set : {"ices", "nafo", "tuna"}, optional
        A standard set of criteria to use in place of the case's.
    criteria : dict of str to dict, optional
        For each statistic, a new `limit`, and whether its criterion is `primary` or `advisory`.
    added_criteria : sequence of dict, optional
        New limits on the chance that a variable crosses a threshold.
    added_oms : sequence of dict, optional
        New robustness tests. Each has an `id`, a `parent` OM and a list of `changes`.
    what_if : sequence of Change or dict, optional
        Changes that are made to every OM, each with its own factor and years.
    what_if_values : dict, optional
        The what-ifs that the dashboard offers, such as ``{"m": 0.2, "recruitment": -0.5, "max_tac": 18000}``.
        A percentage is a fraction, and an amount is in the case's unit of mass. They are applied after `what_if`.
    what_if_first_year, what_if_last_year : int, optional
        The years in which `what_if_values` change the OMs. The default is from the first TAC that a CMP sets
        to the end of the projection.
    """

    oms: tuple[Annotated[Id, BeforeValidator(_require_id)], ...] = ()
    cmps: tuple[Cmp, ...] = Field(default=(), max_length=MAX_CMPS)
    replicates: int | None = Field(default=None, ge=1, le=MAX_REPLICATES)
    years: int | None = Field(default=None, ge=1, le=MAX_YEARS)
    seed: int = Field(default=1, ge=0, lt=2**63)
    noise_off: tuple[Noise, ...] = ()
    weights: dict[Id, Annotated[float, Field(ge=0, le=1e6)]] = {}
    roles: dict[Id, Role] = {}
    statistics: tuple[Id, ...] = ()
    criteria_set: Id | None = None
    criteria: dict[Id, CriterionEdit] = {}
    added_criteria: tuple[AddedCriterion, ...] = Field(default=(), max_length=MAX_ADDITIONS)
    added_oms: tuple[AddedOm, ...] = Field(default=(), max_length=MAX_ADDITIONS)
    what_if: tuple[Change, ...] = Field(default=(), max_length=MAX_ADDITIONS)
    what_if_values: dict[Id, float | tuple[Id, ...]] = {}
    what_if_first_year: Year | None = None
    what_if_last_year: Year | None = None

    def timeline_in(self, case: Case) -> Timeline:
        """Return the case's timeline, with this study's number of years."""
        return case.timeline if self.years is None else case.timeline.lasting(self.years)

    def without_what_ifs(self) -> Self:
        """Return the same study, with no what-if."""
        return self.replace(what_if=(), what_if_values={}, what_if_first_year=None, what_if_last_year=None)


def require_no_rule_objects(study: Study) -> None:
    """Raise InputError if the study has a rule that a file or a link cannot store."""
    if names := [type(cmp.rule).__name__ for cmp in study.cmps if cmp.rule is not None]:
        raise InputError(
            f"The CMP {names[0]} is a Python object, which a study file or a link cannot store. "
            "Register its class with register_procedure, and give the study its id.",
            code="rule-object-not-storable",
        )
