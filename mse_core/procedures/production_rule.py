# MOVED mse_core.procedures.shapes
# ruff: noqa
import importlib
import sys

from mse_core.procedures.shapes import *

sys.modules[__name__] = importlib.import_module("mse_core.procedures.shapes")
