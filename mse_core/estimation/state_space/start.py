# MOVED mse_core.estimation.state_space.fitting
# ruff: noqa
import importlib
import sys

from mse_core.estimation.state_space.fitting import *

sys.modules[__name__] = importlib.import_module("mse_core.estimation.state_space.fitting")
