"""What an assessment's files say beyond their tables at age. What they state overrides a default."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import pandas as pd

from ..arrays import Array
from ..model.recruitment import Recruitment

SeriesName = Literal["ssb", "fbar", "catch", "landings"]
AdoptedLevel = Literal["fmsy", "flim", "ssb_lim", "ssb_trigger"]
ShownPoint = Literal["ssb_unfished", "ssb_msy", "msy", "fmsy", "fmax", "f0.1", "f40spr"]


class ReportedSeries(NamedTuple):
    """One of the assessment's own series by year, and the file or section that has it."""

    source: str
    values: "pd.Series[float]"


class ProjectionBiology(NamedTuple):
    """Biology at age for the projection, where means of recent years would be wrong, as with two sexes."""

    natural_mortality: Array
    fecundity: Array
    weight: Array
    catch_weight: Array
    selectivity: Array
    basis: str  # completes "Future weights, selectivity, M and fecundity are ..."


class MsyTarget(NamedTuple):
    """A proxy for MSY: the F that leaves this `share` of the unfished level."""

    of: Literal["ssb", "spawners_per_recruit"]
    share: float


@dataclass(frozen=True)
class AssessmentMetadata:
    """What the files state. Amounts are in thousands of fish, tonnes and the `ssb_unit`."""

    program: str = ""
    ssb_unit: str = ""  # where SSB is not in tonnes
    sex: str = ""  # "females", where numbers, recruits, F and SSB are theirs alone
    series: Mapping[SeriesName, ReportedSeries] = field(default_factory=dict)
    # Why a rebuilt series is expected to differ from the assessment's own, as a whole sentence.
    known_gaps: Mapping[SeriesName, str] = field(default_factory=dict)
    levels: Mapping[AdoptedLevel, float] = field(default_factory=dict)  # used in the case; F is a mean F
    reference_points: Mapping[ShownPoint, float] = field(default_factory=dict)  # only shown
    reference_note: str = ""  # such as what its FMSY measures
    msy_target: MsyTarget | None = None
    recruitment: Recruitment | None = None
    outlook: ProjectionBiology | None = None
    start_covariance: Array | None = None  # of the last year's log numbers at age
    uncertainty_source: str = ""  # completes "The error in starting numbers is from ..."
    start_is_mean: bool = False  # of those numbers' distribution; otherwise they are its median
    process_sd: float = 0.0
    plus_group: bool | None = None  # None where the files do not say
    fbar_ages: tuple[int, int] | None = None
