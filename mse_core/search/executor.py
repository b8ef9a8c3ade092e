# MOVED mse_core.runtime.executor
# ruff: noqa
import importlib
import sys

from mse_core.runtime.executor import *

sys.modules[__name__] = importlib.import_module("mse_core.runtime.executor")
