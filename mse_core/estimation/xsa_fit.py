# MOVED mse_core.estimation.xsa
# ruff: noqa
import importlib
import sys

from mse_core.estimation.xsa import *

sys.modules[__name__] = importlib.import_module("mse_core.estimation.xsa")
