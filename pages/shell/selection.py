"""What the URL selects: a study, and how the current page shows it."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace

from mse_core.engine.loop import Progress, ignore_progress
from mse_core.errors import InputError, unknown
from mse_core.figures.om_selection import OmSelection
from mse_core.formats.links import Link, parse_query, read_link
from mse_core.formats.old_links import is_format_1
from mse_core.study.candidates import Candidate
from mse_core.study.evaluation import Evaluation
from mse_core.study.plan import Plan
from mse_core.wording import _

from ..server.catalogue import BrokenCase, find_case, listed_ids


def _link_to(case_id: str, keys: dict[str, str]) -> Link:
    case = find_case(case_id)
    try:
        return read_link(case, keys)
    except InputError as error:  # bad keys are skipped, so the case's own defaults are at fault
        raise BrokenCase(
            _("The case {case} cannot be opened here. {cause}", case=case_id, cause=error)
        ) from None


def _link_to_another_case(keys: dict[str, str]) -> Link:
    """Return the link's other settings, applied to the first case that can be read."""
    for name in listed_ids():
        with suppress(BrokenCase):
            link = _link_to(name, {key: keys[key] for key in keys if key != "case"})
            return replace(link, keys=link.keys | {key: keys[key] for key in keys if key == "case"})
    raise InputError("None of the server's cases can be read. Install the dashboard again.", code="no-case")


class Selection:
    """One page's view of a link. Reading a view option that has a bad value adds to `problems`.

    If the link's case cannot be loaded, `case_error` says why, and `case` is the first one that can.
    """

    def __init__(self, query: object, progress: Progress = ignore_progress) -> None:
        keys: dict[str, str] = {}
        self.query = query
        self.problems: list[str] = []
        try:
            keys = parse_query(query if isinstance(query, str) else "")
        except InputError as error:
            self.problems.append(str(error))
        self.is_old = is_format_1(keys)
        self.case_id = keys.get("case", listed_ids()[0])
        self.case_error: InputError | None = None
        try:
            self.link = _link_to(self.case_id, keys)
        except InputError as error:
            self.link = _link_to_another_case(keys)
            self.case_error = error
            self.problems.append(str(error))
        self.problems += map(str, self.link.problems)
        self.plan = self.link.plan
        self.case = self.plan.case
        self.progress = progress
        self.evaluation = Evaluation(self.plan, progress)
        self.unchanged = Evaluation(self.plan.unchanged, progress) if self.plan.unchanged else None

    @property
    def case_is_broken(self) -> bool:
        """Whether the case exists but cannot be read. An unknown id is only reported, like any bad setting."""
        return isinstance(self.case_error, BrokenCase)

    @property
    def run_size(self) -> int:
        """The work of running one CMP on one OM, in replicate-years."""
        return self.plan.replicates * len(self.plan.timeline.years)

    @property
    def candidate_in_sliders(self) -> Candidate:
        """The CMP that the sliders show, with any what-ifs applied."""
        return next(candidate for candidate in self.plan.candidates if candidate.colour == self.link.editing)

    def for_preview(self) -> "Selection":
        """Return a copy in which the CMP in the sliders has few replicates."""

        def preview_of(plan: Plan) -> Evaluation:
            moving = next(candidate for candidate in plan.candidates if candidate.colour == self.link.editing)
            return Evaluation(plan, self.progress, preview=moving.procedure)

        preview = copy(self)
        preview.evaluation = preview_of(self.plan)
        preview.unchanged = preview_of(self.plan.unchanged) if self.plan.unchanged else None
        return preview

    def scope(self, om: str = "") -> OmSelection:
        """Return the selection of one OM or, by default, of the reference set."""
        return OmSelection(self.evaluation, {om: 1.0} if om else self.plan.reference_weights, self.unchanged)

    def choice(self, name: str, allowed: Collection[str], default: str, quietly: bool = False) -> str:
        """Return a view option. Use `quietly` if a valid value can become invalid, such as an OM that is unticked."""
        value = self.link.keys.get(f"view.{name}", default)
        if value in allowed:
            return value
        if not quietly:
            self.problems.append(str(unknown(f"view.{name}", value, allowed)))
        return default

    def choices(self, name: str, allowed: Collection[str], default: Sequence[str]) -> list[str]:
        """Return a view option that has several values."""
        text = self.link.keys.get(f"view.{name}")
        wanted = default if text is None else text.split(",")
        self.problems += [
            str(unknown(f"view.{name}", item, allowed)) for item in wanted if text and item not in allowed
        ]
        return [item for item in allowed if item in wanted] or [item for item in allowed if item in default]
