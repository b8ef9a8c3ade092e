# MOVED mse_core.formats.tables.table_index
# ruff: noqa
import importlib
import sys

from mse_core.formats.tables.table_index import *

sys.modules[__name__] = importlib.import_module("mse_core.formats.tables.table_index")
