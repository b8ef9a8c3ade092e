"""A surplus production model, its data and its fit. The state is x = B / BMSY; docs/rules.md has the equations."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Mask, Replicates

LOWEST_STATUS = 1e-3  # a biomass that falls below this could not have given the catches
_INVERSION_STEPS = 6


class ProductionModel(NamedTuple):
    """The settings. A `shape` of 2 is Schaefer's model, and 1 is Fox's. `fmsy` and `start` are prior medians."""

    shape: float
    fmsy: float
    fmsy_sd: float
    start: float = 1.0

    def production(self, status: Array) -> Array:
        """Return the surplus production at `status` (B / BMSY), as a share of MSY."""
        if self.shape == 2:
            return status * (2 - status)
        if self.shape < 1 + 1e-6:
            return status * (1 - np.log(status))
        return status * (self.shape - status ** (self.shape - 1)) / (self.shape - 1)

    def before(self, after_growth: Array, fmsy: Array) -> Array:
        """Return the x that grows to `after_growth` in one year, or NaN if there is none."""
        if self.shape == 2:
            return np.asarray(
                2 * after_growth / (1 + 2 * fmsy + np.sqrt((1 + 2 * fmsy) ** 2 - 4 * fmsy * after_growth))
            )
        status = after_growth / (1 + 3 * fmsy)
        for _ in range(_INVERSION_STEPS):
            status = status - (status + fmsy * self.production(status) - after_growth) / (
                1 + fmsy * self.derivatives(status)[0]
            )
        return status

    def derivatives(self, status: Array) -> tuple[Array, Array]:
        """Return the first and second derivatives of production by x."""
        if self.shape < 1 + 1e-6:
            return -np.log(status), -1 / status
        power = status if self.shape == 2 else status ** (self.shape - 1)
        return (1 - power) * (self.shape / (self.shape - 1)), power / status * -self.shape


class ProductionData(NamedTuple):
    """Catches and surveys, with year as the first axis. The same values are `present` in every replicate."""

    catches: Array  # (year, replicate)
    log_indices: Array  # (year, survey, replicate); any finite number in a gap
    present: Mask  # (year, survey)
    sigmas: Array  # (survey,)


class ProductionFit(NamedTuple):
    """The fit in each replicate. `status` is the last B / BMSY. A `failed` fit has its last trial values."""

    parameters: Array  # (3, replicate)
    status: Replicates
    failed: Mask

    @property
    def msy(self) -> Replicates:
        return np.exp(self.parameters[0])

    @property
    def fmsy(self) -> Replicates:
        return np.exp(self.parameters[1])

    def after(self, model: ProductionModel, catch: Replicates) -> "ProductionFit":
        """Return the fit one year later, after this catch."""
        change = self.fmsy * (model.production(self.status) - catch / self.msy)
        return self._replace(status=np.maximum(self.status + change, LOWEST_STATUS))


Model = ProductionModel  # TEMPORARY
Data = ProductionData  # TEMPORARY
Fit = ProductionFit  # TEMPORARY
