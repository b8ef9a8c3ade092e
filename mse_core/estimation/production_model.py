# MOVED mse_core.estimation.production
# ruff: noqa
import importlib
import sys

from mse_core.estimation.production import *

sys.modules[__name__] = importlib.import_module("mse_core.estimation.production")
