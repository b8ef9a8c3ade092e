"""A shape rule on a production model, which is refitted to each replicate's catches and surveys."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..arrays import Replicates
from ..estimation.production import fit_production
from ..estimation.production_model import ProductionData, ProductionModel
from .observations import NoUsableData, Observations
from .parameters import choice, parameter
from .registry import register_procedure
from .shapes import Shape

FEWEST_YEARS = 5  # with both a survey and a catch
MOST_YEARS_ON_RECORD = 30  # productivity changes, and old years slow every fit
_LAST_FIT = "production fit"


def _fit_inputs(data: Observations) -> ProductionData:
    """Return the catches and surveys, from the first surveyed year after which no catch is missing."""
    first = max(data.years.start, data.years_on_record.stop - MOST_YEARS_ON_RECORD)
    catches = data.catches(first)
    indices = np.stack([data.survey(name, first) for name in data.surveys], axis=1)
    present = ~np.isnan(indices[..., 0])
    # A zero on record has no logarithm. A simulated value is never zero.
    on_record = max(data.years_on_record.stop - first, 0)
    present[:on_record] &= indices[:on_record, :, 0] > 1e-12
    unbroken = np.logical_and.accumulate(~np.isnan(catches[::-1, 0]))[::-1]
    surveyed = np.flatnonzero(present.any(axis=1) & unbroken)
    if len(surveyed) < FEWEST_YEARS:
        raise NoUsableData
    kept = slice(surveyed[0], None)
    logs = np.log(np.where(present[kept, :, None], indices[kept], 1))
    return ProductionData(catches[kept], logs, present[kept], np.array(list(data.surveys.values())))


@register_procedure("production_shape", "Shape on a production model", needs=("surveys", "catches"))
@dataclass(frozen=True)
class ProductionShape(Shape):
    """Fits a production model to the catches and surveys, and sets F from a line according to its estimate."""

    shape: float = parameter(
        2.0,
        1,
        5,
        symbol="nPT",
        label="Shape of production",
        help="2 is Schaefer's model and 1 is Fox's",
        span=(1, 3),
    )
    prior_fmsy: float = parameter(
        0.2,
        0.005,
        1.5,
        symbol="F̃",
        label="Prior for FMSY",
        help="As MSY over BMSY, before the data are seen",
        span=(0.02, 0.6),
    )
    prior_sd: float = parameter(
        0.5, 0.01, 10, symbol="σF", label="Width of that prior", help="On the log scale", span=(0.1, 2)
    )
    prior_start: float = parameter(
        1.0,
        0.01,
        5,
        symbol="x̃",
        label="Prior for the first stock",
        help="Over BMSY, in the first year that is fitted",
        span=(0.2, 2),
    )
    gives: str = choice("f", "tac")

    order: ClassVar[tuple[str, ...]] = ("scale", "shape", "prior_fmsy", "prior_sd", "prior_start", "leaf")
    recorded: ClassVar = ("fitted_status", "fitted_msy")
    equations: ClassVar = (
        (
            "B(y+1) = B(y) + production(B(y)) − C(y)",
            "Fitted to the catches and surveys that are known, at each decision.",
        ),
        ("x = B ÷ BMSY at the start of the TAC's year", "The years since the data end take their TACs."),
        ("TAC(y) = μ × shape(x) × FMSY × B", "Where the fit fails, the previous TAC is kept."),
    )

    @property
    def axes(self) -> tuple[str, str]:
        return "Fitted biomass over BMSY", "F over FMSY" if self.gives == "f" else "TAC over MSY"

    def advise(self, data: Observations, previous_tac: Replicates) -> Replicates:
        model = ProductionModel(self.shape, self.prior_fmsy, self.prior_sd, self.prior_start)
        fit = data.state[_LAST_FIT] = fit_production(_fit_inputs(data), model, data.state.get(_LAST_FIT))
        for year in range(data.years.stop, data.year):
            fit = fit.after(model, data.expected_catch(year))
        data.note("fitted_msy", fit.msy)
        data.note("fitted_fmsy", fit.fmsy)
        data.note("fitted_status", fit.status)
        data.note("fit_failed", fit.failed)
        data.hold(fit.failed)
        return self.response(data, fit.status) * fit.msy * (fit.status if self.gives == "f" else 1.0)
