"""Regenerates every case's calibrated inputs, in the order that they depend on each other."""

from . import halibut_2020, halibut_2023

for script in (halibut_2023, halibut_2020):
    script.main()
