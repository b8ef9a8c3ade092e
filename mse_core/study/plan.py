"""A study that has been checked against its case. Nothing here simulates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from uuid import uuid4

from ..checks.case_checks import check_study
from ..checks.problems import CaseProblem
from ..engine.loop import Simulation
from ..errors import InputError, shorten, unknown
from ..limits import MAX_REPLICATE_YEARS, require_at_most
from ..model.base import LONGEST_NAME
from ..model.case import Case
from ..model.operating_model import Role
from ..model.statistic import Statistic
from ..model.study import Cmp, Study
from ..performance.captions import Captions
from ..performance.criteria import CriteriaSet, criteria_set
from ..performance.trajectories import RATIOS
from ..performance.variables import FLAGS, Variable, describe_variables
from ..procedures.procedure import Procedure
from ..wording import _
from .candidates import Candidate, build_procedure, candidates_of
from .chosen_statistics import statistics_of, with_standard
from .scenarios import available_oms, noise_sources, with_changes, without_noise
from .what_ifs import cmp_settings, om_changes

_FRESH_SEED_BITS = 0x5EED


class Plan:
    """A study with the case's defaults filled in, and with its what-ifs applied to `oms` and `candidates`.

    `study` and `cmps` are as the user chose them. `changes` holds what the what-ifs do to every OM.
    """

    def __init__(self, case: Case, study: Study) -> None:
        if not isinstance(case, Case):
            raise InputError(
                f"{shorten(case)} is not a case. Get one with load_case, case_from_assessment or case_from_om.",
                code="not-a-case",
            )
        self.case = case
        self.study = study
        self.token = uuid4().hex  # identifies results that have no other cache key
        self.timeline = study.timeline_in(case)
        self.replicates = study.replicates or case.replicates
        self.run_size = self.replicates * len(self.timeline.years)  # of one CMP on one OM
        require_at_most(_("replicates × years"), self.run_size, MAX_REPLICATE_YEARS)
        for noise in study.noise_off:
            if noise not in noise_sources(case):
                raise unknown(f"source of noise for {case.id}:", noise, noise_sources(case))

        self.available_oms = available_oms(case, study)
        for name in (*study.oms, *study.weights, *study.roles):
            if name not in self.available_oms:
                raise unknown(f"OM for {case.id}:", name, self.available_oms)
        self.changes = om_changes(case, study)
        self.oms = {
            name: with_changes(without_noise(self.available_oms[name], study.noise_off), self.changes)
            for name in study.oms or case.default_oms
        }
        self.cmps = study.cmps or (Cmp(preset=case.default_cmp),)
        self.candidates = [self._with_what_ifs(candidate) for candidate in candidates_of(case, self.cmps)]
        self.statistics = statistics_of(case, study)
        for added in study.added_criteria:
            if added.variable not in self.variables:
                raise unknown("variable", added.variable, self.variables)
        if not self.reference_weights:
            message = _("weights: at least one OM in the reference set needs a weight above 0.")
            raise InputError(message, code="no-weight")

    def _with_what_ifs(self, candidate: Candidate) -> Candidate:
        """Apply the what-ifs. The CMP keeps its id, name and colour, so that it can be compared with the original."""
        cmp = candidate.cmp
        if not (settings := cmp_settings(self.case, self.study, cmp)):
            return candidate
        cmp = cmp.replace(settings={**cmp.settings, **settings}, name=candidate.name[:LONGEST_NAME])
        return replace(candidate, cmp=cmp, procedure=build_procedure(self.case, cmp))

    def procedure_with(self, candidate: Candidate, settings: Mapping[str, float | None]) -> Procedure:
        """Return the CMP with other settings. The what-ifs are applied last, as they are in a run."""
        cmp = self.cmps[[other.id for other in self.candidates].index(candidate.id)]
        cmp = cmp.replace(settings={**cmp.settings, **settings})
        return build_procedure(self.case, cmp, cmp_settings(self.case, self.study, cmp))

    @cached_property
    def unchanged(self) -> "Plan | None":
        """The same plan without its what-ifs, or None if they change nothing."""
        has_effect = self.changes or self.cmps != tuple(candidate.cmp for candidate in self.candidates)
        return Plan(self.case, self.study.without_what_ifs()) if has_effect else None

    def role(self, om: str) -> Role:
        return self.study.roles.get(om, self.available_oms[om].role)

    def counts(self, om: str) -> bool:
        """Return whether the OM counts in verdicts. One that is not validated must be given a role by the study."""
        return not self.available_oms[om].not_validated or om in self.study.roles

    @cached_property
    def counted_oms(self) -> list[str]:
        """The chosen OMs that count in verdicts. If none is validated, they all count."""
        return [name for name in self.oms if self.counts(name)] or list(self.oms)

    @property
    def stress_tests(self) -> list[str]:
        """The robustness tests that count. If one is chosen alone, it is the reference set instead."""
        tests = [name for name in self.counted_oms if self.role(name) == "robustness"]
        return [] if tests == self.counted_oms and len(tests) == 1 else tests

    @cached_property
    def reference_weights(self) -> dict[str, float]:
        """The weights, which sum to 1, of the chosen reference OMs. If there is none, of all the OMs that count."""
        pooled = [name for name in self.counted_oms if self.role(name) == "reference"] or self.counted_oms
        weights = {name: self.study.weights.get(name, 1.0) for name in pooled}
        return {name: weight / sum(weights.values()) for name, weight in weights.items() if weight > 0}

    @cached_property
    def problems(self) -> list[CaseProblem]:
        """The mistakes in the case and the study, including those in OMs that are not chosen."""
        return check_study(self.case, self.study, self.statistics, self.changes)

    @cached_property
    def captions(self) -> Captions:
        return Captions(self.case, self.timeline, self.replicates)

    @cached_property
    def variables(self) -> dict[str, Variable]:
        """The variables that at least one of the chosen OMs and CMPs gives."""
        runs = (self.simulation(om, candidate.procedure) for om in self.oms for candidate in self.candidates)
        reported = {name for run in runs for name in run.variables}.union(RATIOS).difference(FLAGS)
        return {name: entry for name, entry in describe_variables(self.case).items() if name in reported}

    @property
    def size(self) -> int:
        """The size of the whole study, in replicate-years."""
        return self.run_size * len(self.oms) * len(self.candidates)

    @property
    def only_candidate(self) -> Candidate:
        """The study's CMP, for the tools that need exactly one."""
        if len(self.candidates) > 1:
            ids = [candidate.id for candidate in self.candidates]
            raise InputError(f"Choose one CMP; there are {len(ids)}: {', '.join(ids)}.", code="several-cmps")
        return self.candidates[0]

    def on_fresh_draws(self) -> "Plan":
        """Return the same plan with another seed, to check the result of a search."""
        return Plan(self.case, self.study.replace(seed=self.study.seed ^ _FRESH_SEED_BITS))

    @cached_property
    def offered_statistics(self) -> dict[str, Statistic]:
        """The study's statistics, followed by the standard ones that it does not report."""
        return with_standard(self.statistics)

    def statistic(self, name: str) -> Statistic:
        if name not in self.offered_statistics:
            raise unknown(f"statistic for {self.case.id}:", name, self.offered_statistics)
        return self.offered_statistics[name]

    def reporting(self, *names: str) -> "Plan":
        """Return the same plan, with these statistics added if it lacks them."""
        missing = [self.statistic(name).id for name in names if name not in self.statistics]
        if not missing:
            return self
        return Plan(self.case, self.study.replace(statistics=[*self.study.statistics, *missing]))

    @property
    def criteria_set(self) -> CriteriaSet | None:
        """The standard set that replaces the case's criteria, if there is one."""
        return criteria_set(self.study.criteria_set) if self.study.criteria_set else None

    def criteria(self, names: Sequence[str] | None = None) -> list[Statistic]:
        """Return the statistics that have a criterion: the named ones, or else all."""
        judged = {name: statistic for name, statistic in self.statistics.items() if statistic.criterion}
        if unknown_ids := set(names or ()) - judged.keys():
            raise unknown("criterion", min(unknown_ids), judged)
        return [statistic for name, statistic in judged.items() if names is None or name in names]

    def counted_criteria(self) -> list[Statistic]:
        """Return the criteria that are not advisory."""
        return [judged for judged in self.criteria() if judged.criterion and not judged.criterion.advisory]

    @cached_property
    def primary_criteria(self) -> list[Statistic]:
        """The criteria that decide a verdict. If none is marked primary, all that are not advisory."""
        counted = self.counted_criteria()
        return [judged for judged in counted if judged.criterion and judged.criterion.primary] or counted

    def simulation(self, om: str, procedure: Procedure) -> Simulation:
        if om not in self.oms:
            raise unknown("OM in this study:", om, self.oms)
        return Simulation(
            self.oms[om],
            self.case.monitoring,
            self.timeline,
            procedure,
            self.replicates,
            self.study.seed,
            tuple(self.case.levels.items()),
        )
