# MOVED mse_core.estimation.state_space.layout
# ruff: noqa
import importlib
import sys

from mse_core.estimation.state_space.layout import *

sys.modules[__name__] = importlib.import_module("mse_core.estimation.state_space.layout")
