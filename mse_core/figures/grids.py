# MOVED mse_core.figures.scorecard
# ruff: noqa
import importlib
import sys

from mse_core.figures.scorecard import *

sys.modules[__name__] = importlib.import_module("mse_core.figures.scorecard")
