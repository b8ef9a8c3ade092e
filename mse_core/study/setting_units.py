# MOVED mse_core.study.candidates
# ruff: noqa
import importlib
import sys

from mse_core.study.candidates import *

sys.modules[__name__] = importlib.import_module("mse_core.study.candidates")
