# MOVED mse_core.search.sweeps
# ruff: noqa
import importlib
import sys

from mse_core.search.sweeps import *

sys.modules[__name__] = importlib.import_module("mse_core.search.sweeps")
