# MOVED mse_core.study.runs
# ruff: noqa
import importlib
import sys

from mse_core.study.runs import *

sys.modules[__name__] = importlib.import_module("mse_core.study.runs")
