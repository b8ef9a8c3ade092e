"""Regenerates the calibrated inputs of the cases named, or of all, in the order that they rely on each other."""

import sys

from . import cod_3m, halibut_2017, halibut_2020, halibut_2023, sardine

SCRIPTS = {script.CASE: script for script in (halibut_2023, halibut_2020, halibut_2017, cod_3m, sardine)}

if not set(sys.argv[1:]) <= set(SCRIPTS):
    sys.exit(f"The cases are: {', '.join(SCRIPTS)}")
for name, script in SCRIPTS.items():
    if name in (sys.argv[1:] or SCRIPTS):
        script.main()
