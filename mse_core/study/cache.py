# MOVED mse_core.runtime.cache
# ruff: noqa
import importlib
import sys

from mse_core.runtime.cache import *

sys.modules[__name__] = importlib.import_module("mse_core.runtime.cache")
