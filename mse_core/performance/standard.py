"""Statistics that every case has, whether or not it lists them. A case's own, of the same id, wins."""

from ..model.statistic import Statistic
from ..wording import N_

STANDARD = {
    statistic.id: statistic
    for statistic in (
        Statistic(
            id="catch_long", label=N_("Average catch, {first}–{last}"), variable="catch", better="higher"
        ),
        Statistic(
            id="b_lowest_over_bmsy",
            label=N_("Lowest biomass, relative to BMSY"),
            variable="exploitable_biomass",
            relative_to="bmsy",
            over_years="min",
            better="higher",
        ),
        Statistic(
            id="b_end_over_bmsy",
            label=N_("Biomass in {last}, relative to BMSY"),
            variable="exploitable_biomass",
            years=("end", "end"),
            relative_to="bmsy",
            better="higher",
        ),
        Statistic(
            id="tac_change",
            label=N_("Change in the TAC at each decision, {first}–{last}"),
            variable="tac",
            over_years="decisions",
            better="lower",
        ),
    )
}
