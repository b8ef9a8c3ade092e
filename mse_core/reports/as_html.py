# MOVED mse_core.reports.document
# ruff: noqa
import importlib
import sys

from mse_core.reports.document import *

sys.modules[__name__] = importlib.import_module("mse_core.reports.document")
