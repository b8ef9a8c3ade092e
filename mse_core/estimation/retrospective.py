# MOVED mse_core.estimation.refitting
# ruff: noqa
import importlib
import sys

from mse_core.estimation.refitting import *

sys.modules[__name__] = importlib.import_module("mse_core.estimation.refitting")
