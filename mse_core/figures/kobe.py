# MOVED mse_core.figures.tradeoffs
# ruff: noqa
import importlib
import sys

from mse_core.figures.tradeoffs import *

sys.modules[__name__] = importlib.import_module("mse_core.figures.tradeoffs")
