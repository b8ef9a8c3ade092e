# MOVED mse_core.figures.projections
# ruff: noqa
import importlib
import sys

from mse_core.figures.projections import *

sys.modules[__name__] = importlib.import_module("mse_core.figures.projections")
