"""What the URL selects: a study, and how the current page shows it."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from mse_core.engine.loop import Progress, ignore_progress
from mse_core.errors import InputError, unknown
from mse_core.formats.links import Link, parse_query, read_link
from mse_core.study.candidates import Candidate, build_procedure
from mse_core.study.evaluation import Evaluation

from ..server.catalogue import find_case, listed_ids


def link_from(query: object) -> Link:
    """Always gives a usable link. What could not be used is in its `problems`."""
    default = listed_ids()[0]
    keys: dict[str, str] = {}
    try:
        keys = parse_query(query if isinstance(query, str) else "")
        case = find_case(keys.get("case", default))
    except InputError as error:
        link = read_link(find_case(default), {key: value for key, value in keys.items() if key != "case"})
        return replace(link, keys=keys, problems=(str(error), *link.problems))
    return read_link(case, keys)


class Selection:
    """One page's view of a link. Reading a view option that the link got wrong adds to `problems`."""

    def __init__(self, query: object, progress: Progress = ignore_progress) -> None:
        self.link = link_from(query)
        self.plan = self.link.plan
        self.case = self.plan.case
        self.progress = progress
        self.evaluation = Evaluation(self.plan, progress)
        self.problems = list(self.link.problems)

    @property
    def candidate_in_sliders(self) -> Candidate:
        """When the sliders only repeat a pinned CMP, that pin."""
        cmp = self.link.sliders
        procedure = build_procedure(self.case, cmp.preset, cmp.settings)
        alike = [candidate for candidate in self.plan.candidates if candidate.procedure == procedure]
        return min(alike, key=lambda candidate: candidate.colour != cmp.colour)

    def choice(self, name: str, allowed: Collection[str], default: str, quietly: bool = False) -> str:
        """`quietly` is for options that go out of date by themselves, such as an OM that was unticked."""
        value = self.link.keys.get(f"view.{name}", default)
        if value in allowed:
            return value
        if not quietly:
            self.problems.append(str(unknown(f"view.{name}", value, allowed)))
        return default

    def choices(self, name: str, allowed: Collection[str], default: Sequence[str]) -> list[str]:
        text = self.link.keys.get(f"view.{name}")
        wanted = default if text is None else text.split(",")
        self.problems += [
            str(unknown(f"view.{name}", item, allowed)) for item in wanted if text and item not in allowed
        ]
        return [item for item in allowed if item in wanted] or [item for item in allowed if item in default]
