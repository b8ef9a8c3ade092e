# MOVED mse_core.formats.input_options
# ruff: noqa
import importlib
import sys

from mse_core.formats.input_options import *

sys.modules[__name__] = importlib.import_module("mse_core.formats.input_options")
