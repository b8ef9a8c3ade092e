# MOVED mse_core.reports.main_text
# ruff: noqa
import importlib
import sys

from mse_core.reports.main_text import *

sys.modules[__name__] = importlib.import_module("mse_core.reports.main_text")
