# MOVED mse_core.checks.source_check
# ruff: noqa
import importlib
import sys

from mse_core.checks.source_check import *

sys.modules[__name__] = importlib.import_module("mse_core.checks.source_check")
