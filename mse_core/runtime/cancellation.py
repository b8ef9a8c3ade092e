# MOVED mse_core.runtime.workers
# ruff: noqa
import importlib
import sys

from mse_core.runtime.workers import *

sys.modules[__name__] = importlib.import_module("mse_core.runtime.workers")
