# MOVED mse_core.reports.annexes
# ruff: noqa
import importlib
import sys

from mse_core.reports.annexes import *

sys.modules[__name__] = importlib.import_module("mse_core.reports.annexes")
