# MOVED mse_core.estimation.state_space.optimum
# ruff: noqa
import importlib
import sys

from mse_core.estimation.state_space.optimum import *

sys.modules[__name__] = importlib.import_module("mse_core.estimation.state_space.optimum")
