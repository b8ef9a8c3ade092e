# MOVED mse_core.formats.tables.template
# ruff: noqa
import importlib
import sys

from mse_core.formats.tables.template import *

sys.modules[__name__] = importlib.import_module("mse_core.formats.tables.template")
