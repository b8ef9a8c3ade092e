# MOVED mse_core.formats.fitting.sam_settings
# ruff: noqa
import importlib
import sys

from mse_core.formats.fitting.sam_settings import *

sys.modules[__name__] = importlib.import_module("mse_core.formats.fitting.sam_settings")
