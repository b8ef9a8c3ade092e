"""A study checked against its case, with every default filled in. Nothing here simulates."""

from collections.abc import Sequence
from functools import cached_property
from uuid import uuid4

from ..checks.case_checks import Slip
from ..engine.loop import Simulation
from ..errors import InputError, shorten, unknown
from ..limits import MAX_REPLICATE_YEARS, require_at_most
from ..model.case import Case
from ..model.operating_model import Role
from ..model.statistic import Statistic
from ..model.study import Cmp, Study
from ..performance.captions import Captions
from ..performance.criteria_sets import CriteriaSet, criteria_set
from ..performance.trajectories import RATIOS
from ..performance.variables import FLAGS, Variable, describe_variables
from ..procedures.constraints import Procedure
from ..wording import _
from .candidates import Candidate, candidates_of
from .chosen_statistics import statistics_of, with_standard
from .scenarios import available_oms, noise_sources, timeline_of, with_changes, without_noise
from .study_checks import slips_in

_FRESH_SEED_BITS = 0x5EED


class Plan:
    def __init__(self, case: Case, study: Study) -> None:
        if not isinstance(case, Case):
            raise InputError(f"{shorten(case)} is not a case. Get one with load_case.")
        self.case, self.study = case, study
        self.token = uuid4().hex  # tells this plan's results apart where nothing else can
        self.timeline = timeline_of(case, study)
        self.replicates = study.replicates or case.replicates
        require_at_most(
            _("replicates × years"), self.replicates * len(self.timeline.years), MAX_REPLICATE_YEARS
        )
        for noise in study.noise_off:
            if noise not in noise_sources(case):
                raise unknown(f"source of noise for {case.id}:", noise, noise_sources(case))

        self.available_oms = available_oms(case, study)
        for name in (*study.oms, *study.weights, *study.roles):
            if name not in self.available_oms:
                raise unknown(f"OM for {case.id}:", name, self.available_oms)
        chosen = study.oms or case.default_oms
        self.oms = {
            name: with_changes(without_noise(self.available_oms[name], study.noise_off), study.what_if)
            for name in chosen
        }
        self.candidates = candidates_of(case, study.cmps or [Cmp(preset=case.default_cmp)])
        self.statistics = statistics_of(case, study)
        for added in study.added_criteria:
            if added.variable not in self.variables:
                raise unknown("variable", added.variable, self.variables)
        if not self.reference_weights:
            raise InputError(_("weights: at least one OM in the reference set needs a weight above 0."))

    def role(self, om: str) -> Role:
        return self.study.roles.get(om, self.available_oms[om].role)

    def counts(self, om: str) -> bool:
        """An OM that is not validated counts only when the study asks, by giving it a role."""
        return not self.available_oms[om].not_validated or om in self.study.roles

    @cached_property
    def counted_oms(self) -> list[str]:
        """Where none of the chosen OMs is validated, choosing them was asking."""
        return [name for name in self.oms if self.counts(name)] or list(self.oms)

    @property
    def stress_tests(self) -> list[str]:
        """One that is chosen alone stands in for the reference set, and is not counted again."""
        tests = [name for name in self.counted_oms if self.role(name) == "robustness"]
        return [] if tests == self.counted_oms and len(tests) == 1 else tests

    @cached_property
    def reference_weights(self) -> dict[str, float]:
        """The OMs that are pooled: the reference set or, when none of it is chosen, all the chosen ones."""
        pooled = [name for name in self.counted_oms if self.role(name) == "reference"] or self.counted_oms
        weights = {name: self.study.weights.get(name, 1.0) for name in pooled}
        return {name: weight / sum(weights.values()) for name, weight in weights.items() if weight > 0}

    @cached_property
    def slips(self) -> list[Slip]:
        return slips_in(self.case, self.study, self.statistics)

    @cached_property
    def captions(self) -> Captions:
        return Captions(self.case, self.timeline, self.replicates)

    @cached_property
    def variables(self) -> dict[str, Variable]:
        """What can be plotted for at least one of the chosen OMs and CMPs."""
        runs = (self.simulation(om, candidate.procedure) for om in self.oms for candidate in self.candidates)
        reported = {name for run in runs for name in run.variables}.union(RATIOS).difference(FLAGS)
        return {name: entry for name, entry in describe_variables(self.case).items() if name in reported}

    @property
    def size(self) -> int:
        """The work of the whole study, in replicate-years."""
        return self.replicates * len(self.timeline.years) * len(self.oms) * len(self.candidates)

    @property
    def only_candidate(self) -> Candidate:
        """For the tools that work on one CMP at a time."""
        if len(self.candidates) > 1:
            raise InputError(
                f"Choose one CMP; there are {len(self.candidates)}: {', '.join(c.id for c in self.candidates)}."
            )
        return self.candidates[0]

    def on_fresh_draws(self) -> "Plan":
        return Plan(self.case, self.study.replace(seed=self.study.seed ^ _FRESH_SEED_BITS))

    @cached_property
    def offered_statistics(self) -> dict[str, Statistic]:
        """The study's, and then the standard ones that it does not report."""
        return with_standard(self.statistics)

    def statistic(self, name: str) -> Statistic:
        if name not in self.offered_statistics:
            raise unknown(f"statistic for {self.case.id}:", name, self.offered_statistics)
        return self.offered_statistics[name]

    def reporting(self, *names: str) -> "Plan":
        """The same plan, with these among its statistics."""
        missing = [self.statistic(name).id for name in names if name not in self.statistics]
        if not missing:
            return self
        return Plan(self.case, self.study.replace(statistics=[*self.study.statistics, *missing]))

    @property
    def criteria_set(self) -> CriteriaSet | None:
        """The ready set that stands in place of the case's pass marks, if one does."""
        return criteria_set(self.study.criteria_set) if self.study.criteria_set else None

    def criteria(self, names: Sequence[str] | None = None) -> list[Statistic]:
        """The statistics that have a pass mark: those named, or else all."""
        with_marks = {name: statistic for name, statistic in self.statistics.items() if statistic.criterion}
        if strangers := set(names or ()) - with_marks.keys():
            raise unknown("criterion", min(strangers), with_marks)
        return [statistic for name, statistic in with_marks.items() if names is None or name in names]

    def counted_criteria(self, names: Sequence[str] | None = None) -> list[Statistic]:
        """Those named, or else all that are not advisory."""
        criteria = self.criteria(names)
        return [
            each for each in criteria if names is not None or not (each.criterion and each.criterion.advisory)
        ]

    @cached_property
    def primary_criteria(self) -> list[Statistic]:
        """Those that decide a verdict. Where none is marked primary, all that count do."""
        counted = self.counted_criteria()
        return [each for each in counted if each.criterion and each.criterion.primary] or counted

    def simulation(self, om: str, procedure: Procedure) -> Simulation:
        if om not in self.oms:
            raise unknown("OM in this study:", om, self.oms)
        monitoring = self.case.monitoring
        return Simulation(
            self.oms[om],
            monitoring,
            self.timeline,
            procedure,
            self.replicates,
            self.study.seed,
            tuple(self.case.levels.items()),
        )
