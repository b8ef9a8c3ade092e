"""Finds the stocks that were uploaded to the dashboard, so that the command line can run their studies too."""

import os
import re
from pathlib import Path

import platformdirs

from ..errors import InputError
from ..wording import _
from .case_folder import CASE_FILE

DIGEST = "[0-9a-f]{24}"


def data_folder() -> Path:
    return Path(os.environ.get("MSE_DATA_DIR") or platformdirs.user_data_dir("mse-dashboard"))


def is_stock_id(name: str) -> bool:
    return bool(re.fullmatch(f"stock-{DIGEST}", name))


def stock_folder(stock_id: str) -> Path:
    folder = data_folder() / "cases" / stock_id
    if not is_stock_id(stock_id) or not (folder / CASE_FILE).is_file():
        raise InputError(
            _(
                "The uploaded stock {stock} is not here. Upload its case folder, as a zip, on the Your stock page.",
                stock=stock_id,
            ),
            code="stock-not-found",
        )
    return folder
