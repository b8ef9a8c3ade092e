# MOVED pages.widgets.fit_diagnostics
# ruff: noqa
import importlib
import sys

from pages.widgets.fit_diagnostics import *

sys.modules[__name__] = importlib.import_module("pages.widgets.fit_diagnostics")
