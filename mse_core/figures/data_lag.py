# MOVED mse_core.figures.estimates
# ruff: noqa
import importlib
import sys

from mse_core.figures.estimates import *

sys.modules[__name__] = importlib.import_module("mse_core.figures.estimates")
