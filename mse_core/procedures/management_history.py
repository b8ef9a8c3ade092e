"""What managers know besides the surveys: past catches and TACs, reference points, and an assessment."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..arrays import Replicates
from ..estimation.forecast import Forecast
from ..model.operating_model import OperatingModel

ByYear = dict[int, Replicates | float]


@dataclass
class ManagementHistory:
    """What managers have learned during one run.

    `catches` and `tacs` are in the order of their years. `assess` returns the latest assessment, or None
    if there is none.
    """

    om: OperatingModel | None = None
    fixed_levels: Mapping[str, float] = field(default_factory=dict)
    catches: ByYear = field(default_factory=dict)
    tacs: ByYear = field(default_factory=dict)
    expected: ByYear = field(default_factory=dict)  # catches assumed for years after the data end
    assess: Callable[[], Forecast | None] | None = None
    state: dict[str, Any] = field(default_factory=dict)


def catches_before(om: OperatingModel, year: int) -> ByYear:
    return {past: catch for past, catch in sorted(om.history.get("catch", {}).items()) if past < year}
