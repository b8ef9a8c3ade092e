# MOVED mse_core.formats.input_options
# ruff: noqa
from mse_core.formats.input_options import *
from mse_core.diagnostics import as_flag as flag
